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
/// Fewer peaks than this do not prove a drift of more than so many peak widths.
const FEWEST_FOR_FAR_DRIFT: usize = 3;
const FAR: f64 = 5.0;
const MOST_OF_A_GROUP: usize = 12;

/// Each group's peaks, as the study's typical run has them.
#[derive(Debug)]
pub(super) struct Landmarks {
    pub(super) peaks: RunCandidates,
    /// The typical one of a clear peak at half height, in minutes.
    pub(super) width: Option<f64>,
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
        let mut landmarks = Self::new(runs.first().cloned().unwrap_or_default());
        for _ in 0..if runs.len() > 1 { ROUNDS } else { 0 } {
            let drifts: Vec<Drift> = runs.iter().map(|run| landmarks.drift_of(run)).collect();
            let known = || drifts.iter().filter(|drift| drift.support > 0);
            let centre = median(known().map(Drift::typical_delay)).unwrap_or(0.0);
            let scatter = median(known().map(|drift| drift.scatter)).unwrap_or(0.0);
            let mut peaks = RunCandidates::default();
            for group in 0..group_count {
                peaks.add(group as u32, &in_common(sightings(runs, &drifts, centre, group), runs.len(), scatter));
            }
            landmarks = Self::new(peaks);
        }
        landmarks
    }

    fn new(peaks: RunCandidates) -> Self {
        let clear = peaks.by_group().flat_map(|(_, candidates)| candidates).filter(|own| own.strength >= CLEAR);
        // Humps are clear too, and there may be as many of them as of peaks.
        let width = quantile(&mut clear.map(|own| own.width).collect::<Vec<_>>(), 0.4);
        Self { peaks, width }
    }

    pub(super) fn drift_of(&self, run: &RunCandidates) -> Drift {
        let Some(width) = self.width else { return Drift::none(0.0) };
        let is_clear = |own: &&Candidate| own.strength >= CLEAR;
        let mut pairings = Vec::new();
        for (group, candidates) in run.by_group() {
            for landmark in self.peaks.of(group).iter().filter(is_clear) {
                let alike = candidates.iter().filter(is_clear).filter(|own| are_alike(own.width, landmark.width));
                pairings.extend(alike.map(|own| Pairing {
                    group,
                    time: landmark.time,
                    delay: own.time - landmark.time,
                    evidence: landmark.evidence / 4.0 - FOR_LIKE_HEIGHT * (own.height / landmark.height).ln().abs(),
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

fn sightings(runs: &[RunCandidates], drifts: &[Drift], centre: f64, group: usize) -> Vec<Sighting> {
    let mut all = Vec::new();
    for (run, (candidates, drift)) in runs.iter().zip(drifts).enumerate() {
        for own in candidates.of(group).iter().filter(|own| own.strength >= FOUND) {
            let shift = drift.undone(own.time) + centre - own.time;
            let peak = Candidate { time: own.time + shift, start: own.start + shift, end: own.end + shift, ..*own };
            all.push(Sighting { run, peak });
        }
    }
    all
}

/// Gathers `sightings`, which are in the order of their runs, the densest first.
fn in_common(mut sightings: Vec<Sighting>, run_count: usize, scatter: f64) -> Vec<Candidate> {
    let mut widths: Vec<f64> = sightings.iter().map(|own| own.peak.width).collect();
    let Some(width) = quantile(&mut widths, 0.25) else { return Vec::new() };
    let mut landmarks: Vec<Candidate> = Vec::new();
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
        landmarks.extend(typical(gathered.chunk_by(|a, b| a.run == b.run).filter_map(nearest).collect(), run_count));
    }
    // A blip may be the highest peak of a blank run, and is nothing beside what the others have.
    let top = landmarks.iter().map(|own| own.height).fold(0.0, f64::max);
    for own in &mut landmarks {
        own.evidence = own.evidence.min(for_size(own.height / top) + for_strength(own.strength));
    }
    landmarks.sort_by(|a, b| a.time.total_cmp(&b.time));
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
