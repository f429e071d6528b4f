//! The peak that a study has chosen for each group, and where one of its runs has that.

use super::choice::{Choice, choose};
use super::drift::Drift;
use super::evidence::{Expectation, RunCandidates, Voters};
use super::landmarks::{Landmarks, STRAYING, are_alike, reach};
use crate::method::peak::{CLEAR, Candidate, FOUND};

/// Where a peak is, in minutes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Place {
    pub(crate) bounds: (f64, f64),
    /// The part above half its height.
    pub(crate) top: (f64, f64),
}

impl Place {
    fn of(peak: &Candidate, delay: f64) -> Self {
        let time = peak.time + delay;
        Self { bounds: (peak.start + delay, peak.end + delay), top: (time - peak.width / 2.0, time + peak.width / 2.0) }
    }
}

/// Where to measure a group in one run.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Pick {
    /// `None` if nothing tells.
    pub(crate) place: Option<Place>,
    /// Whether the run has a peak there.
    pub(crate) is_found: bool,
    /// Whether it has none, and the bounds are those of other runs.
    pub(crate) is_filled: bool,
    pub(crate) is_ambiguous: bool,
    pub(crate) is_off_time: bool,
}

/// What some runs agree on.
#[derive(Debug)]
pub(crate) struct Consensus {
    landmarks: Landmarks,
    choices: Vec<Choice>,
    is_of_one_run: bool,
}

impl Consensus {
    pub(crate) fn of_study(groups: &[Expectation], voters: Voters) -> Self {
        let runs = voters.into_runs();
        let landmarks = Landmarks::of(&runs, groups.len());
        Self { choices: choose(groups, &landmarks), landmarks, is_of_one_run: runs.len() == 1 }
    }

    /// One for each group.
    pub(crate) fn picks(&self, run: &RunCandidates) -> Vec<Pick> {
        let drift = if self.is_of_one_run { Drift::none(0.0) } else { self.landmarks.drift_of(run) };
        (0..self.choices.len()).map(|group| self.pick(group, run.of(group), &drift)).collect()
    }

    fn pick(&self, group: usize, candidates: &[Candidate], drift: &Drift) -> Pick {
        /// Where no run has a peak, so many typical widths to either side of its time are measured.
        const HALF_LENGTH: f64 = 1.4;
        let Choice { peak, due, is_ambiguous, is_off_time } = self.choices[group];
        let Some(landmark) = peak else {
            let around = |(due, width): (f64, f64)| {
                let time = due + drift.at(due);
                let span = |widths: f64| (time - widths * width, time + widths * width);
                Place { bounds: span(HALF_LENGTH), top: span(0.5) }
            };
            return Pick { place: due.zip(self.landmarks.width).map(around), is_off_time, ..Pick::default() };
        };
        let delay = drift.at(landmark.time);
        let miss = |own: &Candidate, landmark: &Candidate| (own.time - delay - landmark.time).abs();
        let near = reach(landmark.width, drift.scatter);
        let is_of_another = |own: &Candidate| {
            let others = self.landmarks.peaks.of(group).iter().filter(|other| other.strength >= CLEAR);
            others
                .filter(|other| are_alike(other.width, own.width))
                .any(|other| miss(own, other) < miss(own, &landmark))
        };
        let may_be_it = |own: &&Candidate| {
            let distance = miss(own, &landmark);
            are_alike(own.width, landmark.width)
                && (distance <= near || (distance <= STRAYING * near && own.strength >= CLEAR && !is_of_another(own)))
        };
        let own = candidates.iter().filter(may_be_it).min_by(|a, b| miss(a, &landmark).total_cmp(&miss(b, &landmark)));
        match own.filter(|own| own.strength >= FOUND || self.is_of_one_run) {
            Some(own) => Pick {
                place: Some(Place::of(own, 0.0)),
                is_found: own.strength >= FOUND,
                is_filled: false,
                is_ambiguous,
                is_off_time: is_off_time || miss(own, &landmark) > near,
            },
            None => Pick { place: Some(Place::of(&landmark, delay)), is_filled: true, ..Pick::default() },
        }
    }
}
