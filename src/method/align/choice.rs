//! Chooses each group's peak among the landmarks of a study, or the candidates of one run.

use super::drift::{Drift, Pairing, for_miss};
use super::evidence::Expectation;
use super::landmarks::Landmarks;
use super::order::{Rival, are_one_peak, in_order};
use crate::method::peak::{CLEAR, Candidate, FOUND};

/// How far a list's times are taken to be off, in minutes, until its peaks tell. Where peaks are wider, it is their width.
const ASSUMED_SCATTER: f64 = 0.15;
/// So many clear peaks show a drift against the list.
const FEWEST_FOR_DRIFT: usize = 3;
/// So many show how good its times are, so that a peak which is far from its own is another compound's.
const FEWEST_TO_RULE_OUT: usize = 8;
/// A peak is off its time beyond so many times the scatter and its own width, and is ruled out at twice that.
const OFF_TIME: f64 = 3.0;
/// That of a clear peak beside one that is twenty times as large.
const FAIR_EVIDENCE: f64 = -1.8;
/// A choice is in doubt if another peak's score is within this of its own.
const DOUBT: f64 = 0.7;
/// A peak may be so many times as wide or as narrow as the typical one at no cost, and then loses this for each log unit.
const USUAL_WIDTHS: f64 = 2.5;
const FOR_WIDTH: f64 = 2.0;
/// One that is so many times as wide may be a hump, and one of the second is ruled out.
const HUMP: f64 = 4.0;
const SURE_HUMP: f64 = 7.0;

/// What a group has got.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Choice {
    pub(super) peak: Option<Candidate>,
    /// Its expected time, corrected by the drift against the list.
    pub(super) due: Option<f64>,
    /// How many minutes from that a narrow peak may be without a flag.
    pub(super) leeway: f64,
    pub(super) is_ambiguous: bool,
    /// Without a peak, it tells that a clear one was ruled out for its time.
    pub(super) is_off_time: bool,
}

struct Judge<'a> {
    groups: &'a [Expectation],
    landmarks: &'a Landmarks,
    /// Of the landmarks against the list.
    drift: Drift,
    /// Another that is nearly as likely, as where most traces have two peaks equally far apart.
    other_drift: Option<Drift>,
}

/// One for each of `groups`.
pub(super) fn choose(groups: &[Expectation], landmarks: &Landmarks) -> Vec<Choice> {
    let (drift, other_drift) = drifts_against_list(groups, landmarks);
    let judge = Judge { groups, landmarks, drift, other_drift };
    let alone = |group: usize| {
        let options = judge.options(group);
        judge.choice(group, &options, best(&options), &[])
    };
    let mut choices: Vec<Choice> = (0..groups.len()).map(alone).collect();
    let sharing = groups.iter().enumerate().filter_map(|(group, own)| Some((own.trace?, own.time?, group)));
    let mut sharing: Vec<(u32, f64, usize)> = sharing.collect();
    sharing.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    for rivals in sharing.chunk_by(|a, b| a.0 == b.0) {
        judge.settle(&Vec::from_iter(rivals.iter().map(|&(.., group)| group)), &mut choices);
    }
    choices
}

fn drifts_against_list(groups: &[Expectation], landmarks: &Landmarks) -> (Drift, Option<Drift>) {
    let assumed = landmarks.width.unwrap_or(0.0).max(ASSUMED_SCATTER);
    let mut pairings = Vec::new();
    for (group, peaks) in landmarks.peaks.by_group() {
        let Some(time) = groups[group].time else { continue };
        // An interference is as likely as its target to be the higher one, so only a poor peak loses here.
        let evidence = |own: &Candidate| (own.evidence - FAIR_EVIDENCE).min(0.0) + for_width(own, landmarks);
        let pairing = |own: &Candidate| Pairing { group, time, delay: own.time - time, evidence: evidence(own) };
        pairings.extend(peaks.iter().filter(|own| own.strength >= CLEAR).map(pairing));
    }
    let drift = Drift::estimate(&pairings, assumed);
    if drift.support < FEWEST_FOR_DRIFT {
        return (Drift::none(drift.scatter.max(assumed)), None);
    }
    pairings.retain(|own| (own.delay - drift.at(own.time)).abs() > 2.0 * drift.scatter);
    let other = Drift::estimate(&pairings, assumed);
    let is_as_likely = 3 * other.support >= 2 * drift.support
        && other.scatter <= 1.5 * drift.scatter
        && other.typical_delay().abs() <= 4.0 * drift.typical_delay().abs();
    (drift, is_as_likely.then_some(other))
}

fn for_width(peak: &Candidate, landmarks: &Landmarks) -> f64 {
    let unusual =
        landmarks.width_at(peak.time).map_or(0.0, |width| (peak.width / width).ln().abs() - USUAL_WIDTHS.ln());
    -FOR_WIDTH * unusual.max(0.0)
}

fn best(options: &[(Candidate, f64)]) -> Option<usize> {
    (0..options.len()).max_by(|&a, &b| options[a].1.total_cmp(&options[b].1))
}

impl Judge<'_> {
    fn due(&self, group: usize) -> Option<f64> {
        self.groups[group].time.map(|time| time + self.drift.at(time))
    }

    /// A broad peak may be further from its time, but a hump no further than a broad peak.
    fn width_of(&self, peak: &Candidate) -> f64 {
        self.landmarks
            .width_at(peak.time)
            .map_or(peak.width, |typical| peak.width.clamp(typical, USUAL_WIDTHS * typical))
    }

    /// How far `peak` is from its time, where 1 is as far as it may be without a flag.
    fn lateness(&self, group: usize, peak: &Candidate) -> f64 {
        let width = self.width_of(peak);
        self.due(group).map_or(0.0, |due| (peak.time - due).abs() / (OFF_TIME * self.drift.scatter).max(width))
    }

    fn is_ruled_out(&self, group: usize, peak: &Candidate) -> bool {
        self.drift.support >= FEWEST_TO_RULE_OUT && (self.lateness(group, peak) > 2.0 || self.breadth(peak) > SURE_HUMP)
    }

    /// Its width, where 1 is the typical one.
    fn breadth(&self, peak: &Candidate) -> f64 {
        self.landmarks.width_at(peak.time).map_or(1.0, |typical| peak.width / typical)
    }

    /// The peaks that a group may take, with their scores. One that is too weak to count serves only on time, and
    /// where there is no other.
    fn options(&self, group: usize) -> Vec<(Candidate, f64)> {
        let peaks = || self.landmarks.peaks.of(group).iter().filter(|own| !self.is_ruled_out(group, own));
        let has_found = peaks().any(|own| own.strength >= FOUND);
        let serves = |own: &&Candidate| own.strength >= FOUND || (!has_found && self.lateness(group, own) <= 1.0);
        let scored = |own: &Candidate| {
            let scatter = self.drift.scatter.hypot(self.width_of(own) / 4.0);
            let for_time = self.due(group).map_or(0.0, |due| for_miss(own.time - due, scatter));
            (*own, own.evidence + for_time + for_width(own, self.landmarks))
        };
        peaks().filter(serves).map(scored).collect()
    }

    /// `of_others` are the peaks that its rivals have taken.
    fn choice(
        &self,
        group: usize,
        options: &[(Candidate, f64)],
        taken: Option<usize>,
        of_others: &[Candidate],
    ) -> Choice {
        let (due, leeway) = (self.due(group), OFF_TIME * self.drift.scatter);
        let is_free = |peak: &Candidate| !of_others.iter().any(|other| are_one_peak(other, peak));
        let Some((peak, score)) = taken.map(|taken| options[taken]) else {
            let is_passed_over = |own: &Candidate| own.strength >= CLEAR && self.breadth(own) <= HUMP && is_free(own);
            let is_off_time = self.landmarks.peaks.of(group).iter().any(is_passed_over);
            return Choice { due, leeway, is_off_time, ..Choice::default() };
        };
        let is_close = |(other, its): &(Candidate, f64)| *other != peak && *its > score - DOUBT && is_free(other);
        let follows_other_drift = |other: &Candidate| {
            let follows = |(drift, time): (&Drift, f64)| (other.time - time - drift.at(time)).abs() <= leeway;
            *other != peak
                && is_free(other)
                && self.other_drift.as_ref().zip(self.groups[group].time).is_some_and(follows)
        };
        Choice {
            peak: Some(peak),
            due,
            leeway,
            is_ambiguous: options.iter().any(is_close)
                || self.landmarks.peaks.of(group).iter().any(follows_other_drift)
                || self.breadth(&peak) > HUMP,
            is_off_time: self.lateness(group, &peak) > 1.0,
        }
    }

    /// `groups` share a trace, and ascend in their expected times.
    fn settle(&self, groups: &[usize], choices: &mut [Choice]) {
        /// A group looks so many places to either side for who has its peak.
        const NEIGHBOURS: usize = 8;
        let options: Vec<_> = groups.iter().map(|&group| self.options(group)).collect();
        let rival = |place: usize| {
            let own = &self.groups[groups[place]];
            Rival { expected_time: own.time.unwrap_or(0.0), compound: own.compound, options: &options[place] }
        };
        let taken = in_order(&Vec::from_iter((0..groups.len()).map(rival)));
        for (place, &group) in groups.iter().enumerate() {
            let near = place.saturating_sub(NEIGHBOURS)..groups.len().min(place + NEIGHBOURS + 1);
            let others = near.filter(|&other| other != place);
            let of_others: Vec<Candidate> = others.filter_map(|other| Some(options[other][taken[other]?].0)).collect();
            // A poor peak that nobody else wants is still better than none.
            let is_free = |&own: &usize| !of_others.iter().any(|other| are_one_peak(other, &options[place][own].0));
            let own = taken[place].or(best(&options[place]).filter(is_free));
            choices[group] = self.choice(group, &options[place], own, &of_others);
        }
    }
}
