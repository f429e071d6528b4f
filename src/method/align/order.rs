//! Gives groups that share a trace a peak each, in the order of their expected times.

use crate::method::peak::Candidate;

/// The score of a group that is left without a peak.
const FOR_NO_PEAK: f64 = -7.0;
/// That of two groups on one peak, if they are expected from a half of its width apart to a whole. Further apart, they
/// may not share it.
const FOR_SHARING: f64 = -4.0;
/// How many ways to deal out the peaks so far are followed.
const MOST_WAYS: usize = 16;

/// A group, with its candidates and their scores.
pub(super) struct Rival<'a> {
    pub(super) expected_time: f64,
    pub(super) compound: u32,
    pub(super) options: &'a [(Candidate, f64)],
}

/// One way to deal out the peaks, up to some rival.
#[derive(Clone, Copy)]
struct Way {
    score: f64,
    /// The place of the way that it goes on from, among those of the rival before.
    from: usize,
    option: Option<usize>,
    /// The last rival that has a peak, and its option.
    last: Option<(usize, usize)>,
}

pub(super) fn are_one_peak(a: &Candidate, b: &Candidate) -> bool {
    (a.time - b.time).abs() <= a.width.min(b.width) / 2.0
}

/// The option that each takes. `rivals` ascend in their expected times.
pub(super) fn in_order(rivals: &[Rival]) -> Vec<Option<usize>> {
    let mut steps = vec![vec![Way { score: 0.0, from: 0, option: None, last: None }]];
    for (place, rival) in rivals.iter().enumerate() {
        let before = &steps[place];
        let without = |(from, way): (usize, &Way)| Way { score: way.score + FOR_NO_PEAK, from, option: None, ..*way };
        let mut ways: Vec<Way> = before.iter().enumerate().map(without).collect();
        for (option, (peak, score)) in rival.options.iter().enumerate() {
            let with = |(from, way): (usize, &Way)| {
                let follows =
                    way.last.map_or(Some(0.0), |(other, its)| for_following(&rivals[other], its, rival, peak))?;
                Some(Way {
                    score: way.score + follows + score,
                    from,
                    option: Some(option),
                    last: Some((place, option)),
                })
            };
            ways.extend(before.iter().enumerate().filter_map(with).max_by(|a, b| a.score.total_cmp(&b.score)));
        }
        ways.sort_by(|a, b| b.score.total_cmp(&a.score));
        ways.truncate(MOST_WAYS);
        steps.push(ways);
    }
    let mut taken = vec![None; rivals.len()];
    let mut best = 0;
    for (place, ways) in steps[1..].iter().enumerate().rev() {
        (taken[place], best) = (ways[best].option, ways[best].from);
    }
    taken
}

/// The score for `later` taking `peak` after `earlier` has taken its `option`, if it may.
fn for_following(earlier: &Rival, option: usize, later: &Rival, peak: &Candidate) -> Option<f64> {
    let taken = &earlier.options[option].0;
    let widths_apart = (later.expected_time - earlier.expected_time) / peak.width;
    if earlier.compound == later.compound || widths_apart == 0.0 {
        Some(0.0)
    } else if are_one_peak(taken, peak) {
        (widths_apart <= 1.0).then(|| FOR_SHARING * (2.0 * widths_apart).powi(2).min(1.0))
    } else {
        (taken.time < peak.time).then_some(0.0)
    }
}
