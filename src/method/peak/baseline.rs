//! The baseline under a peak: the simplest curve that the scans beside it follow.

use std::ops::Range;

use super::detect::{FOUND, TracePeak, TracePeaks};
use super::polynomial::{Fits, Point, Polynomial};
use crate::method::statistics::{median, quantile};

/// How many of the peak's lengths are taken from each side: at first, and if no curve fits those.
const SIDES: [f64; 2] = [1.5, 0.6];
/// The part of a side that is the peak's foot, in the same unit.
const FOOT: f64 = 0.3;
/// A side has at least so many scans, if the trace has them.
const FEWEST_SCANS: usize = 6;
/// A peak that is so many times as broad as the measured one is a hump, and so is baseline.
const HUMP: f64 = 2.2;
/// A difference counts from so many standard errors on, and from this share of the peak's height.
const SIGNIFICANT: f64 = 3.0;
const NEGLIGIBLE: f64 = 0.005;
/// A baseline may be curved if it spans this share of the peak's height.
const UNEVEN: f64 = 0.1;
/// A peak rides on something if both its feet are this share of its height above the lowest level nearby.
const RIDING: f64 = 0.25;

#[derive(Debug, Clone, Copy)]
pub(super) struct Baseline {
    centre: f64,
    /// In minutes. It is the unit of the curve's variable.
    length: f64,
    curve: Polynomial,
}

/// The scans beside a peak that are on no other.
struct Sides {
    /// Before and after it, each from the peak outwards.
    points: [Vec<Point>; 2],
    /// That of the peak, in scans.
    length: usize,
    top: f64,
    noise: f64,
}

impl Baseline {
    /// Under the `scans` of a trace, which are not empty.
    pub(super) fn under(times: &[f64], raw: &[f64], scans: &Range<usize>, known: &TracePeaks) -> Self {
        let (start, end) = (times[scans.start], times[scans.end - 1]);
        let (centre, length) = (start.midpoint(end), if end > start { end - start } else { 1.0 });
        let broadest = HUMP * known.within(scans).map_or(scans.len() as f64 / 3.0, |own| own.width);
        let is_hump = |peak: &TracePeak| peak.width > broadest || peak.scans.len() as f64 > HUMP * scans.len() as f64;
        let most = scans_in(SIDES[0], scans.len());
        let side = |way: &mut dyn Iterator<Item = usize>| {
            let free = way.take(4 * most).filter(|&at| raw[at].is_finite() && !is_on_a_peak(at, known, is_hump));
            let mut points = Vec::with_capacity(most);
            points.extend(free.take(most).map(|at| ((times[at] - centre) / length, raw[at])));
            points
        };
        let points = [side(&mut (0..=scans.start).rev()), side(&mut (scans.end - 1..raw.len()))];
        let zeros = |side: &[Point]| side.iter().filter(|point| point.1 == 0.0).count();
        let within = &raw[scans.clone()];
        let curve = if points.iter().any(|side| side.len() < 3) {
            Polynomial::line(lone_level(&points, within), 0.0)
        } else if points.iter().map(|side| zeros(side)).sum::<usize>() * 5 >= 2 * (points[0].len() + points[1].len()) {
            Polynomial::default()
        } else {
            let top = within.iter().copied().fold(0.0, f64::max);
            Sides { noise: noise_of(&points), points, length: scans.len(), top }.curve()
        };
        Self { centre, length, curve }
    }

    pub(super) fn at(&self, time: f64) -> f64 {
        self.curve.at((time - self.centre) / self.length).max(0.0)
    }
}

fn scans_in(lengths: f64, length: usize) -> usize {
    ((lengths * length as f64) as usize).max(FEWEST_SCANS)
}

fn mean(points: &[Point]) -> Point {
    let sum = points.iter().fold((0.0, 0.0), |sum, point| (sum.0 + point.0, sum.1 + point.1));
    (sum.0 / points.len() as f64, sum.1 / points.len() as f64)
}

/// The intensity that a `share` of some sides lies below.
fn level(sides: &[Vec<Point>], share: f64) -> f64 {
    quantile(&mut sides.iter().flatten().map(|point| point.1).collect::<Vec<_>>(), share).unwrap_or(0.0)
}

/// From scan to scan. On a hump it is more than elsewhere.
fn noise_of(sides: &[Vec<Point>; 2]) -> f64 {
    /// The mean size of the second differences of normal noise with a standard deviation of 1.
    const MEAN_BEND: f64 = 1.954;
    let bends = sides.iter().flat_map(|side| side.windows(3)).map(|three| three[0].1 - 2.0 * three[1].1 + three[2].1);
    bends.map(f64::abs).sum::<f64>() / (MEAN_BEND * (sides[0].len() + sides[1].len() - 4) as f64)
}

impl Sides {
    fn nearest(&self, side: usize, lengths: f64) -> &[Point] {
        &self.points[side][..self.points[side].len().min(scans_in(lengths, self.length))]
    }

    fn curve(&self) -> Polynomial {
        let feet = [0, 1].map(|side| mean(self.nearest(side, FOOT)));
        let far = self.points.each_ref().map(|side| mean(&side[side.len() / 2..]).1);
        let (low, high) = if feet[0].1 < feet[1].1 { (0, 1) } else { (1, 0) };
        let height = (self.top - feet[low].1).max(0.0);
        let error = SIGNIFICANT * self.noise / (self.nearest(low, FOOT).len() as f64).sqrt();

        let flat = |level: f64| Polynomial::line(level.max(feet[low].1 - error), 0.0);

        // One side is flat, and the other is higher and does not rise away: that is a tail or a shoulder, and no baseline.
        let step = feet[high].1 - feet[low].1;
        let is_flat = (far[low] - feet[low].1).abs() <= (error / 2.0 + NEGLIGIBLE * height).max(step / 3.0);
        if step > error && is_flat && far[high] <= feet[high].1 {
            return flat(level(&self.points[low..=low], 0.5));
        }
        let lowest = far[0].min(far[1]).min(feet[low].1);
        let may_curve = feet[high].1.max(far[high]) - lowest > UNEVEN * height + error / 2.0;
        if let Some(curve) = SIDES.iter().find_map(|&lengths| self.simplest_fit(lengths, may_curve, height)) {
            return curve;
        }
        let slope = (feet[1].1 - feet[0].1) / (feet[1].0 - feet[0].0);
        if feet[low].1 - lowest > RIDING * height && step > UNEVEN * height && slope.is_finite() {
            return Polynomial::line(feet[0].1 - slope * feet[0].0, slope);
        }
        flat(level(&self.points, 0.25))
    }

    /// The polynomial of the least degree that no higher one betters. `None` if the highest misses the scans too.
    fn simplest_fit(&self, lengths: f64, may_curve: bool, height: f64) -> Option<Polynomial> {
        let fits = Fits::of([0, 1].into_iter().flat_map(|side| self.nearest(side, lengths)).copied());
        // Few scans would swing a curve of a high degree about.
        let most_terms = fits.most_terms.min(if may_curve { (fits.count / 4).max(3) } else { 2 });
        let (variance, count) = (self.noise.powi(2), fits.count as f64);
        let negligible = count * (NEGLIGIBLE * height).powi(2);
        let least = fits.misfit(most_terms);
        let is_enough = |&terms: &usize| fits.misfit(terms) - least <= SIGNIFICANT.powi(2) * variance + negligible;
        let terms = (1..=most_terms).find(is_enough).filter(|_| least <= 2.0 * count * variance + 4.0 * negligible)?;
        Some(fits.polynomial(terms))
    }
}

fn is_on_a_peak(at: usize, known: &TracePeaks, is_hump: impl Fn(&TracePeak) -> bool) -> bool {
    let next = known.peaks.partition_point(|peak| peak.apex < at);
    let near = &known.peaks[next.saturating_sub(2)..known.peaks.len().min(next + 2)];
    // A bound is baseline, unless it is a valley, and so the bound of two peaks.
    let share = |peak: &TracePeak| {
        usize::from(peak.scans.contains(&at)) + usize::from(peak.scans.start < at && at + 1 < peak.scans.end)
    };
    near.iter().filter(|peak| peak.strength >= FOUND && !is_hump(peak)).map(share).sum::<usize>() > 1
}

/// Where a side has next to no scans: the level of the other, or else the least there is.
fn lone_level(sides: &[Vec<Point>; 2], within: &[f64]) -> f64 {
    let beside = || sides.iter().flatten().map(|point| point.1);
    let least = beside().chain(within.iter().copied()).fold(f64::INFINITY, f64::min);
    match median(beside()) {
        Some(level) if beside().count() >= FEWEST_SCANS => level,
        // One or two scans are all peak.
        _ if within.len() < 3 => 0.0,
        _ => least,
    }
}
