//! Finds the highest peak of a trace, whatever else speaks for or against it.

use std::ops::Range;

use super::scans::{bridged, highest, without_outer_zeros};

/// A tail has ended once it falls by less than this share of the height over one peak width.
const FLAT: f64 = 0.002;
/// A dip is a valley once the trace has risen again by this share of the dip's level, beyond the noise.
const RISE: f64 = 0.25;
/// How many standard deviations of the smoothed noise a rise must exceed.
const NOISE_FACTOR: f64 = 4.0;
/// A bound on a noisy baseline moves inwards, uphill by at most this share of the height.
const MOST_RETREAT: f64 = 0.01;
/// The most scans to either side that are averaged.
const WIDEST_SMOOTHING: usize = 25;
/// How many peak widths to either side of an apex are looked at.
const REACH: usize = 12;
/// How many maxima are tried that turn out to lie on the flank of a peak outside the range.
const MOST_TRIES: usize = 32;

/// The scans of the highest peak whose apex is in `search`. Where the signal there is only the flank of a peak
/// outside, it is that flank.
pub(crate) fn find(raw: &[f64], search: Range<usize>) -> Option<Range<usize>> {
    let mut maxima: Vec<(usize, f64)> = Vec::new();
    for at in search.clone().filter(|&at| raw[at] > 0.0) {
        let before = raw[at.saturating_sub(1)];
        let after = raw[(at + 1).min(raw.len() - 1)];
        if raw[at] >= before && raw[at] >= after {
            maxima.push((at, before + 2.0 * raw[at] + after));
        }
    }
    for _ in 0..MOST_TRIES {
        let Some(&(top, _)) = maxima.iter().rev().max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
        let bounds = bounds_around(raw, top);
        if highest(raw, bounds.clone()).is_some_and(|apex| search.contains(&apex)) && bounds.contains(&top) {
            return Some(bounds);
        }
        maxima.retain(|&(at, _)| at != top && !bounds.contains(&at));
    }
    let top = highest(raw, search.clone()).filter(|&top| raw[top] > 0.0)?;
    let bounds = bounds_around(raw, top);
    Some(bounds.start.min(top).max(search.start)..bounds.end.max(top + 1).min(search.end))
}

/// The scans of the peak that `top` lies on.
fn bounds_around(raw: &[f64], top: usize) -> Range<usize> {
    let width = width_at_half_height(raw, top);
    let near = top.saturating_sub(REACH * width)..raw.len().min(top + REACH * width + 1);
    let smoothed = Smoothed::new(&raw[near.clone()], width);
    let bounds = smoothed.bounds_from(top - near.start);
    without_outer_zeros(raw, near.start + bounds.start..near.start + bounds.end)
}

/// A triangular mean over `reach` scans to either side.
fn mean_around(value: impl Fn(usize) -> f64, count: usize, at: usize, reach: usize) -> f64 {
    let mut sum = 0.0;
    let mut weights = 0.0;
    for other in at.saturating_sub(reach)..count.min(at + reach + 1) {
        let weight = (reach + 1 - at.abs_diff(other)) as f64;
        sum += weight * value(other);
        weights += weight;
    }
    sum / weights
}

/// In scans, and at least 3.
fn width_at_half_height(raw: &[f64], top: usize) -> usize {
    let light = |at: usize| mean_around(|at| bridged(raw, at), raw.len(), at, 1);
    let half = light(top) / 2.0;
    let before = (0..top).rev().take_while(|&at| light(at) >= half).count();
    let after = (top + 1..raw.len()).take_while(|&at| light(at) >= half).count();
    (before + 1 + after).max(3)
}

/// How a walk down from an apex ends.
enum Descent {
    Bound(usize),
    /// It reached higher ground without passing a valley, so it began on a flank.
    Higher(usize),
}

/// A trace, smoothed for a peak of a known width.
struct Smoothed {
    values: Vec<f64>,
    /// At half height, in scans.
    width: usize,
    /// The standard deviation of `values`.
    noise: f64,
}

impl Smoothed {
    fn new(raw: &[f64], width: usize) -> Self {
        let reach = (width / 4).clamp(1, WIDEST_SMOOTHING);
        let filled: Vec<f64> = (0..raw.len()).map(|at| bridged(raw, at)).collect();
        let values = (0..raw.len()).map(|at| mean_around(|at| filled[at], raw.len(), at, reach)).collect();
        // The mean of so many independent scans has about the noise that the triangle leaves.
        let averaged = 1.5 * (reach + 1) as f64;
        Self { values, width, noise: noise_of(raw) / averaged.sqrt() }
    }

    fn bounds_from(&self, mut apex: usize) -> Range<usize> {
        loop {
            match (self.descend(apex, (0..apex).rev()), self.descend(apex, apex + 1..self.values.len())) {
                (Descent::Bound(first), Descent::Bound(last)) => return first..last + 1,
                (Descent::Higher(higher), _) | (_, Descent::Higher(higher)) => apex = higher,
            }
        }
    }

    /// Walks from `apex` until the trace is gone, has flattened out, or has passed a valley.
    fn descend(&self, apex: usize, way: impl Iterator<Item = usize>) -> Descent {
        let height = self.values[apex];
        let least_fall = FLAT * height;
        let mut lowest = apex;
        let mut last_fall = apex;
        for at in way {
            let value = self.values[at];
            if value <= least_fall / 2.0 {
                return Descent::Bound(at);
            }
            if value > self.values[lowest] * (1.0 + RISE) + NOISE_FACTOR * self.noise + least_fall && lowest != apex {
                return Descent::Bound(lowest);
            }
            if value > height {
                return Descent::Higher(at);
            }
            if value < self.values[lowest] {
                lowest = at;
            }
            if value < self.values[last_fall] - least_fall || value > height / 2.0 {
                last_fall = at;
            } else if at.abs_diff(last_fall) > self.width {
                break;
            }
        }
        Descent::Bound(self.without_baseline(apex, last_fall))
    }

    /// Noise makes a flat baseline seem to fall a little further. This moves a `bound` back to where the trace stands out.
    fn without_baseline(&self, apex: usize, mut bound: usize) -> usize {
        let level = self.values[bound] + (2.0 * self.noise).min(self.values[apex] * MOST_RETREAT);
        while bound != apex {
            let inner = if bound < apex { bound + 1 } else { bound - 1 };
            if self.values[inner] >= level {
                break;
            }
            bound = inner;
        }
        bound
    }
}

/// The standard deviation of the noise, from the lower quartile of the second differences, which peaks hardly move.
/// It is 0 for a trace that is too short to tell.
fn noise_of(raw: &[f64]) -> f64 {
    /// That quartile for normal noise with a standard deviation of 1.
    const QUARTILE: f64 = 0.78;
    const FEWEST: usize = 24;
    let mut bends: Vec<f64> = raw.windows(3).map(|three| (three[0] - 2.0 * three[1] + three[2]).abs()).collect();
    if bends.len() < FEWEST {
        return 0.0;
    }
    let quartile = bends.len() / 4;
    *bends.select_nth_unstable_by(quartile, f64::total_cmp).1 / QUARTILE
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::method::peak::Peak;

    /// Scans at the times 0, 1, 2 and so on, of Gaussians that are each given by apex, standard deviation and height.
    fn trace(peaks: &[(f64, f64, f64)]) -> (Vec<f64>, Vec<f64>) {
        let times: Vec<f64> = (0..200).map(f64::from).collect();
        let at = |time: &f64| {
            peaks.iter().map(|(apex, sd, height)| height * (-0.5 * ((time - apex) / sd).powi(2)).exp()).sum()
        };
        let values = times.iter().map(at).collect();
        (times, values)
    }

    #[test]
    fn no_signal_is_no_peak() {
        assert_eq!(find(&[0.0; 9], 0..9), None);
        assert_eq!(find(&[], 0..0), None);
    }

    #[test]
    fn the_bounds_of_a_gaussian_hold_its_area() {
        let (times, values) = trace(&[(100.0, 5.0, 1000.0)]);
        let bounds = find(&values, 0..200).unwrap();
        let peak = Peak::measure(&times[bounds.clone()], &values[bounds.clone()], 100 - bounds.start).unwrap();
        assert!((peak.area / (5000.0 * std::f64::consts::TAU.sqrt()) - 1.0).abs() < 1e-3, "{peak:?}");
        assert!((peak.fwhm.unwrap() - 5.0 * 2.354_82).abs() < 0.02, "{peak:?}");
    }

    #[test]
    fn neighbours_part_at_their_valley_and_the_range_chooses_between_them() {
        let (_, values) = trace(&[(80.0, 4.0, 1000.0), (100.0, 4.0, 900.0)]);
        assert_eq!(find(&values, 0..200).unwrap().end, 91);
        assert_eq!(find(&values, 84..200).unwrap().start, 90);
    }

    #[test]
    fn a_missed_scan_is_no_valley() {
        let (_, mut values) = trace(&[(100.0, 5.0, 1000.0)]);
        let whole = find(&values, 0..200);
        values[103] = 0.0;
        assert_eq!(find(&values, 0..200), whole);
    }
}
