//! How much later some peaks are than they should be, as a smooth function of time.

use crate::method::statistics::{median, quantile};

/// Of the size of normal noise with a standard deviation of 1.
const UPPER_QUARTILE: f64 = 1.15;
/// A shift of so many minutes is half as likely as none.
const USUAL_SHIFT: f64 = 0.5;
/// So many pairs of peaks make a slope.
const FEWEST_SLOPES: usize = 5;
/// Peaks that are less than so many minutes apart tell nothing of one.
const APART: f64 = 1.0;
/// A bend is the median of the nearest peaks: of at least so many, and of an eighth of all.
const FEWEST_NEIGHBOURS: usize = 9;
const MOST_KNOTS: usize = 32;
/// The scatter that is assumed counts as much as so many peaks.
const ASSUMED_PEAKS: f64 = 2.0;
const ROUNDS: usize = 4;

/// One way to pair a peak of a group with a time at which it should be.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pairing {
    pub(super) group: usize,
    /// When it should be.
    pub(super) time: f64,
    /// How much later it is.
    pub(super) delay: f64,
    /// What speaks against it apart from its delay, as a log-likelihood.
    pub(super) evidence: f64,
}

/// A time and a delay.
type Knot = (f64, f64);

#[derive(Debug, Clone)]
pub(super) struct Drift {
    /// Ascending in time, with straight lines between them.
    knots: Vec<Knot>,
    /// The standard deviation of single peaks about it, in minutes.
    pub(super) scatter: f64,
    /// How many groups have a peak that follows it.
    pub(super) support: usize,
}

/// The log-likelihood of a `miss`. It is that of Student's t with 2 degrees of freedom, since real peaks stray.
pub(super) fn for_miss(miss: f64, scatter: f64) -> f64 {
    -1.5 * (1.0 + (miss / scatter).powi(2) / 2.0).ln()
}

impl Drift {
    pub(super) fn none(scatter: f64) -> Self {
        Self { knots: Vec::new(), scatter, support: 0 }
    }

    /// `pairings` are in the order of their groups. It is none unless half of those agree.
    pub(super) fn estimate(pairings: &[Pairing], assumed_scatter: f64) -> Self {
        let groups = || pairings.chunk_by(|a, b| a.group == b.group);
        let Some(mut drift) = Self::first_guess(groups().collect(), assumed_scatter) else {
            return Self::none(assumed_scatter);
        };
        for _ in 0..ROUNDS {
            let mut paired: Vec<Knot> = groups().filter_map(|group| drift.likeliest(group)).collect();
            paired.sort_by(|a, b| a.0.total_cmp(&b.0));
            drift.knots = smooth_curve(&paired);
            let misses = || paired.iter().map(|&(time, delay)| (delay - drift.at(time)).abs());
            let seen = scatter_of(misses().collect());
            let support = misses().filter(|&miss| miss <= 3.0 * assumed_scatter).count();
            let freedom = (paired.len() - 1) as f64;
            let variance = ASSUMED_PEAKS * assumed_scatter.powi(2) + freedom * seen.powi(2);
            (drift.scatter, drift.support) = ((variance / (ASSUMED_PEAKS + freedom)).sqrt(), support);
        }
        if 2 * drift.support < groups().count() { Self::none(drift.scatter) } else { drift }
    }

    /// The commonest delay of all `groups`, or a line through those of the early and the late ones if that fits better.
    fn first_guess(mut groups: Vec<&[Pairing]>, assumed_scatter: f64) -> Option<Self> {
        groups.sort_by(|a, b| a[0].time.total_cmp(&b[0].time));
        let knot = |groups: &[&[Pairing]]| {
            Some((
                groups.get(groups.len() / 2)?[0].time,
                commonest_delay(groups.iter().copied(), 2.0 * assumed_scatter)?,
            ))
        };
        let through = |knots: Vec<Knot>| Self { knots, ..Self::none(3.0 * assumed_scatter) };
        let level = through(vec![knot(&groups)?]);
        if groups.len() < FEWEST_NEIGHBOURS {
            return Some(level);
        }
        let (early, late) = (knot(&groups[..groups.len() / 3])?, knot(&groups[groups.len() - groups.len() / 3..])?);
        let along = |time: f64| (time, early.1 + (late.1 - early.1) * (time - early.0) / (late.0 - early.0));
        let sloping = through(vec![along(groups[0][0].time), along(groups[groups.len() - 1][0].time)]);
        let fit = |drift: &Self| {
            let score = |own: &Pairing| own.evidence + for_miss(own.delay - drift.at(own.time), assumed_scatter);
            groups.iter().filter_map(|group| group.iter().map(score).reduce(f64::max)).sum::<f64>()
        };
        Some(if late.0 - early.0 > APART && fit(&sloping) > fit(&level) { sloping } else { level })
    }

    /// The median of those of `drifts` that are known.
    pub(super) fn in_the_middle_of(drifts: &[Self]) -> Self {
        let known = || drifts.iter().filter(|drift| drift.support > 0);
        let times = known().max_by_key(|drift| drift.knots.len()).into_iter().flat_map(|drift| &drift.knots);
        let knot = |&(time, _): &Knot| Some((time, median(known().map(|drift| drift.at(time)))?));
        let scatter = median(known().map(|drift| drift.scatter)).unwrap_or(0.0);
        Self { knots: times.filter_map(knot).collect(), ..Self::none(scatter) }
    }

    pub(super) fn at(&self, time: f64) -> f64 {
        let next = self.knots.partition_point(|knot| knot.0 < time);
        match (self.knots[..next].last(), self.knots.get(next)) {
            (Some(before), Some(after)) => before.1 + (after.1 - before.1) * (time - before.0) / (after.0 - before.0),
            (Some(only), None) | (None, Some(only)) => only.1,
            (None, None) => 0.0,
        }
    }

    /// When a peak that is seen at `time` would be without the drift.
    pub(super) fn undone(&self, time: f64) -> f64 {
        time - self.at(time - self.at(time))
    }

    pub(super) fn typical_delay(&self) -> f64 {
        median(self.knots.iter().map(|knot| knot.1)).unwrap_or(0.0)
    }

    fn likeliest(&self, group: &[Pairing]) -> Option<Knot> {
        let score = |own: &Pairing| own.evidence + for_miss(own.delay - self.at(own.time), self.scatter);
        let best = if let [only] = group {
            only
        } else {
            group.iter().map(|own| (score(own), own)).max_by(|a, b| a.0.total_cmp(&b.0))?.1
        };
        Some((best.time, best.delay))
    }
}

/// The median of the sizes of `misses` would tell only of the easiest peaks. Their upper quartile may be the neighbour of
/// an absent compound, so it counts only up to a multiple of that.
fn scatter_of(mut misses: Vec<f64>) -> f64 {
    let [middle, upper] = [0.5, 0.75].map(|share| quantile(&mut misses, share).unwrap_or(0.0));
    upper.min(2.5 * middle) / UPPER_QUARTILE
}

/// The delay that most groups have a pairing for, to within `reach`.
fn commonest_delay<'a>(groups: impl Iterator<Item = &'a [Pairing]>, reach: f64) -> Option<f64> {
    let mut votes: Vec<(f64, f64)> = Vec::new();
    for group in groups {
        let best = group.iter().map(|own| own.evidence).fold(f64::MIN, f64::max);
        let weight = |own: &Pairing| (own.evidence - best).exp() / (1.0 + (own.delay / USUAL_SHIFT).powi(2)).sqrt();
        votes.extend(group.iter().map(|own| (own.delay, weight(own))));
    }
    densest(&mut votes, reach)
}

/// The place around which the most weight lies, under a triangle that falls to nothing at `reach`.
pub(super) fn densest(weighted: &mut [(f64, f64)], reach: f64) -> Option<f64> {
    weighted.sort_by(|a, b| a.0.total_cmp(&b.0));
    // The sums of the weights and of their moments, before each place.
    let mut sums = vec![(0.0, 0.0)];
    for &(place, weight) in weighted.iter() {
        let (weights, moments) = sums[sums.len() - 1];
        sums.push((weights + weight, moments + weight * place));
    }
    let between = |from: usize, to: usize| (sums[to].0 - sums[from].0, sums[to].1 - sums[from].1);
    let (mut first, mut end) = (0, 0);
    let mut best: Option<(f64, f64)> = None;
    for (at, &(place, _)) in weighted.iter().enumerate() {
        first += weighted[first..at].iter().take_while(|other| other.0 < place - reach).count();
        end += weighted[end..].iter().take_while(|other| other.0 <= place + reach).count();
        let (before, after) = (between(first, at), between(at, end));
        let distances = (before.0 * place - before.1) + (after.1 - after.0 * place);
        let density = before.0 + after.0 - distances / reach;
        if best.is_none_or(|(most, _)| density > most) {
            best = Some((density, place));
        }
    }
    best.map(|(_, place)| place)
}

/// The median slope between pairs of some `points` (Theil, 1950; Sen, 1968).
fn slope_of(points: &[Knot]) -> f64 {
    const MOST_POINTS: usize = 24;
    let some: Vec<Knot> = points.iter().copied().step_by(points.len().div_ceil(MOST_POINTS)).collect();
    let pairs = some.iter().enumerate().flat_map(|(at, a)| some[at + 1..].iter().map(move |b| (b.0 - a.0, b.1 - a.1)));
    let slopes: Vec<f64> = pairs.filter(|pair| pair.0 > APART).map(|(run, rise)| rise / run).collect();
    if slopes.len() < FEWEST_SLOPES { 0.0 } else { median(slopes).unwrap_or(0.0) }
}

/// A line through `points`, which ascend in time, with running medians of what that leaves.
fn smooth_curve(points: &[Knot]) -> Vec<Knot> {
    let count = points.len();
    if count == 1 {
        return points.to_vec();
    }
    let slope = slope_of(points);
    let neighbours = FEWEST_NEIGHBOURS.max(count / 8).min(count);
    let knot_count = count.min(MOST_KNOTS);
    let knot = |place: usize| {
        let at = place * (count - 1) / (knot_count - 1);
        let first = at.saturating_sub(neighbours / 2).min(count - neighbours);
        let left_over = median(points[first..first + neighbours].iter().map(|point| point.1 - slope * point.0));
        (points[at].0, left_over.unwrap_or(0.0) + slope * points[at].0)
    };
    let mut knots: Vec<Knot> = (0..knot_count).map(knot).collect();
    knots.dedup_by_key(|knot| knot.0);
    knots
}
