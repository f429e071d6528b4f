//! The peaks that the runs of a study have in common, once each run's drift is undone.

use super::drift::{Drift, Pairing, densest};
use super::evidence::RunCandidates;
use crate::method::peak::{CLEAR, Candidate, FOUND, for_size, for_strength};
use crate::method::statistics::{median, quantile};

/// Peaks of two runs are one if they are within this share of their width, or within three times the scatter.
const TOGETHER: f64 = 0.75;
/// No scatter makes that more than so many widths.
const FURTHEST: f64 = 1.5;
/// A clear peak that nothing else explains may be so many times as far.
pub(super) const STRAYING: f64 = 2.0;
/// The scatter of a run about the study that is assumed, in peak widths.
const ASSUMED_SCATTER: f64 = 0.5;
/// The weight of the log share of the runs that have a peak.
const FOR_PRESENCE: f64 = 0.3;
/// The weight of the log ratio of two heights, in pairing a run's peak with the study's.
const FOR_LIKE_HEIGHT: f64 = 0.4;
/// It costs no more than this, so that two peaks in their places outweigh one of the right height.
const MOST_FOR_HEIGHT: f64 = 0.5;
/// Fewer peaks than this do not prove a drift of more than so many peak widths.
const FEWEST_FOR_FAR_DRIFT: usize = 3;
const FAR: f64 = 5.0;
/// More groups add little to a run's drift.
const ENOUGH_FOR_DRIFT: usize = 200;
/// So many peaks tell the typical width of a part of the gradient.
const FOR_A_WIDTH: usize = 25;
const MOST_OF_A_GROUP: usize = 12;

/// Each group's peaks, as the study's typical run has them.
#[derive(Debug)]
pub(super) struct Landmarks {
    pub(super) peaks: RunCandidates,
    /// Those that several runs have, by which a run is aligned. One that it has alone would only confirm a wrong drift.
    anchors: RunCandidates,
    /// The typical one of a clear peak at half height, in minutes.
    pub(super) width: Option<f64>,
    /// The same along the gradient, each with the time from which it holds.
    widths: Vec<(f64, f64)>,
}

/// A candidate of one run, at the study's time.
struct Sighting {
    run: usize,
    peak: Candidate,
}

impl Landmarks {
    /// The first of `runs` is where the alignment starts from.
    pub(super) fn of(runs: &[RunCandidates], group_count: usize) -> Self {
        const ROUNDS: usize = 2;
        let first = runs.first().cloned().unwrap_or_default();
        let mut landmarks = Self::new(first.clone(), first);
        for _ in 0..if runs.len() > 1 { ROUNDS } else { 0 } {
            let drifts: Vec<Drift> = runs.iter().map(|run| landmarks.drift_of(run)).collect();
            let centre = Drift::in_the_middle_of(&drifts);
            let (mut peaks, mut anchors) = (RunCandidates::default(), RunCandidates::default());
            for group in 0..group_count {
                for (peak, run_count) in in_common(sightings(runs, &drifts, &centre, group), runs.len(), centre.scatter)
                {
                    peaks.add(group as u32, &[peak]);
                    if run_count > 1 {
                        anchors.add(group as u32, &[peak]);
                    }
                }
            }
            landmarks = Self::new(peaks, anchors);
        }
        landmarks
    }

    fn new(peaks: RunCandidates, anchors: RunCandidates) -> Self {
        let clear = peaks.by_group().flat_map(|(_, candidates)| candidates).filter(|own| own.strength >= CLEAR);
        let mut clear: Vec<&Candidate> = clear.collect();
        clear.sort_by(|a, b| a.time.total_cmp(&b.time));
        // Humps are clear too, and there may be as many of them as of peaks.
        let typical = |peaks: &[&Candidate]| quantile(&mut Vec::from_iter(peaks.iter().map(|own| own.width)), 0.4);
        let around = |at: usize| {
            let first = at.saturating_sub(FOR_A_WIDTH / 2).min(clear.len().saturating_sub(FOR_A_WIDTH));
            Some((clear[at].time, typical(&clear[first..clear.len().min(first + FOR_A_WIDTH)])?))
        };
        let widths = (0..clear.len()).step_by(FOR_A_WIDTH / 8).filter_map(around).collect();
        Self { width: typical(&clear), widths, peaks, anchors }
    }

    /// The typical width of the peaks around `time`.
    pub(super) fn width_at(&self, time: f64) -> Option<f64> {
        self.widths.get(self.widths.partition_point(|own| own.0 <= time).saturating_sub(1)).map(|own| own.1)
    }

    pub(super) fn drift_of(&self, run: &RunCandidates) -> Drift {
        let Some(width) = self.width else { return Drift::none(0.0) };
        let is_clear = |own: &&Candidate| own.strength >= CLEAR;
        let mut pairings = Vec::new();
        for (group, candidates) in run.by_group().step_by((run.by_group().count() / ENOUGH_FOR_DRIFT).max(1)) {
            for landmark in self.anchors.of(group).iter().filter(is_clear) {
                let alike = candidates.iter().filter(is_clear).filter(|own| are_alike(own.width, landmark.width));
                pairings.extend(alike.map(|own| Pairing {
                    group,
                    time: landmark.time,
                    delay: own.time - landmark.time,
                    evidence: landmark.evidence / 4.0
                        - (FOR_LIKE_HEIGHT * (own.height / landmark.height).ln().abs()).min(MOST_FOR_HEIGHT),
                }));
            }
        }
        let drift = Drift::estimate(&pairings, ASSUMED_SCATTER * width);
        let is_unproven = drift.support < FEWEST_FOR_FAR_DRIFT && drift.typical_delay().abs() > FAR * width;
        if is_unproven { Drift::none(drift.scatter) } else { drift }
    }
}

/// Whether peaks of these widths may be one compound. That of a weak peak is unsure.
pub(super) fn are_alike(a: f64, b: f64) -> bool {
    a.max(b) <= 3.5 * a.min(b)
}

/// How far from a landmark of this `width` a run's peak may be.
pub(super) fn reach(width: f64, scatter: f64) -> f64 {
    (3.0 * scatter).clamp(TOGETHER * width, FURTHEST * width)
}

fn sightings(runs: &[RunCandidates], drifts: &[Drift], centre: &Drift, group: usize) -> Vec<Sighting> {
    let mut all = Vec::new();
    for (run, (candidates, drift)) in runs.iter().zip(drifts).enumerate() {
        for own in candidates.of(group).iter().filter(|own| own.strength >= FOUND) {
            let undone = drift.undone(own.time);
            let shift = undone + centre.at(undone) - own.time;
            let peak = Candidate { time: own.time + shift, start: own.start + shift, end: own.end + shift, ..*own };
            all.push(Sighting { run, peak });
        }
    }
    all
}

/// Gathers `sightings`, which are in the order of their runs, the densest first. Each comes with how many runs have it.
fn in_common(mut sightings: Vec<Sighting>, run_count: usize, scatter: f64) -> Vec<(Candidate, usize)> {
    let mut widths: Vec<f64> = sightings.iter().map(|own| own.peak.width).collect();
    let Some(width) = quantile(&mut widths, 0.25) else { return Vec::new() };
    let mut landmarks: Vec<(Candidate, usize)> = Vec::new();
    for _ in 0..MOST_OF_A_GROUP {
        let weight = |peak: &Candidate| (peak.strength / CLEAR).min(2.0) * (width / peak.width).min(1.0);
        let mut times: Vec<_> = sightings.iter().map(|own| (own.peak.time, weight(&own.peak))).collect();
        let Some(centre) = densest(&mut times, reach(width, scatter)) else { break };
        let distance = |own: &Sighting| (own.peak.time - centre).abs();
        let near = sightings.iter().filter(|own| distance(own) <= reach(width, scatter));
        // A hump shows at the same time in the runs that lack the peak on it.
        let own_width = quantile(&mut near.map(|own| own.peak.width).collect::<Vec<_>>(), 0.25).unwrap_or(width);
        let own_reach = reach(own_width, scatter).max(reach(width, scatter));
        let belongs = |own: &mut Sighting| distance(own) <= own_reach && are_alike(own.peak.width, own_width);
        let gathered: Vec<Sighting> = sightings.extract_if(.., belongs).collect();
        drop_strays(&mut sightings, &gathered, centre, own_reach);
        let nearest =
            |of_run: &[Sighting]| of_run.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).map(|own| own.peak);
        let of_runs: Vec<Candidate> = gathered.chunk_by(|a, b| a.run == b.run).filter_map(nearest).collect();
        let count = of_runs.len();
        landmarks.extend(typical(of_runs, run_count).map(|peak| (peak, count)));
    }
    // A blip may be the highest peak of a blank run, and is nothing beside what the others have.
    let top = landmarks.iter().map(|(own, _)| own.height).fold(0.0, f64::max);
    for (own, _) in &mut landmarks {
        own.evidence = own.evidence.min(for_size(own.height / top) + for_strength(own.strength));
    }
    landmarks.sort_by(|a, b| a.0.time.total_cmp(&b.0.time));
    landmarks
}

/// A compound may drift more than its run does. So a peak that is near those `gathered` at `centre` makes no landmark of
/// its own, unless some run has both.
fn drop_strays(sightings: &mut Vec<Sighting>, gathered: &[Sighting], centre: f64, reach: f64) {
    let is_of_gathered_run = |own: &Sighting| gathered.binary_search_by_key(&own.run, |other| other.run).is_ok();
    let beside: Vec<f64> = sightings.iter().filter(|own| is_of_gathered_run(own)).map(|own| own.peak.time).collect();
    sightings.retain(|own| {
        let time = own.peak.time;
        (time - centre).abs() > STRAYING * reach || beside.iter().any(|other| (other - time).abs() <= reach)
    });
}

/// One peak for those of several runs. The stronger half tells its shape, since a compound may be faint in many.
fn typical(mut peaks: Vec<Candidate>, run_count: usize) -> Option<Candidate> {
    let presence = peaks.len() as f64 / run_count as f64;
    peaks.sort_by(|a, b| b.strength.total_cmp(&a.strength));
    peaks.truncate(peaks.len().div_ceil(2));
    let middle = |value: fn(&Candidate) -> f64| median(peaks.iter().map(value));
    let time = middle(|own| own.time)?;
    Some(Candidate {
        time,
        start: time + middle(|own| own.start - own.time)?,
        end: time + middle(|own| own.end - own.time)?,
        width: middle(|own| own.width)?,
        height: middle(|own| own.height)?,
        strength: middle(|own| own.strength)?,
        evidence: middle(|own| own.evidence)? + FOR_PRESENCE * presence.ln(),
    })
}
