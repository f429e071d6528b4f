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
        let Choice { peak, is_ambiguous, is_off_time, .. } = self.choices[group];
        let Some(landmark) = peak else { return self.without_landmark(group, candidates, drift) };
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
                place: Some(Place::of(&self.without_neighbours(group, own, &landmark), 0.0)),
                is_found: own.strength >= FOUND,
                is_filled: false,
                is_ambiguous,
                is_off_time: is_off_time || miss(own, &landmark) > near,
            },
            None => Pick { place: Some(Place::of(&landmark, delay)), is_filled: true, ..Pick::default() },
        }
    }

    /// For a group that the study has no peak for. A run that had no vote may be the only one that has it.
    fn without_landmark(&self, group: usize, candidates: &[Candidate], drift: &Drift) -> Pick {
        /// Where no run has a peak, so many typical widths to either side of its time are measured.
        const HALF_LENGTH: f64 = 1.4;
        let Choice { due, leeway, is_off_time, .. } = self.choices[group];
        let is_known = |own: &Candidate| {
            let mut known = self.landmarks.peaks.of(group).iter();
            known.any(|other| {
                (drift.undone(own.time) - other.time).abs() <= STRAYING * reach(other.width, drift.scatter)
            })
        };
        let is_on_time =
            |own: &Candidate| due.is_none_or(|due| (drift.undone(own.time) - due).abs() <= leeway.max(own.width));
        let new = candidates.iter().filter(|own| own.strength >= CLEAR && is_on_time(own) && !is_known(own));
        if let Some(own) = new.max_by(|a, b| a.evidence.total_cmp(&b.evidence)) {
            return Pick { place: Some(Place::of(own, 0.0)), is_found: true, ..Pick::default() };
        }
        let around = |due: f64| {
            let (time, width) = (due + drift.at(due), self.landmarks.width_at(due)?);
            let span = |widths: f64| (time - widths * width, time + widths * width);
            Some(Place { bounds: span(HALF_LENGTH), top: span(0.5) })
        };
        Pick { place: due.and_then(around), is_off_time, ..Pick::default() }
    }

    /// Where a run's `own` peak takes in one that the study tells from its `landmark`, it ends where that does.
    fn without_neighbours(&self, group: usize, own: &Candidate, landmark: &Candidate) -> Candidate {
        let (delay, mut parted) = (own.time - landmark.time, *own);
        let is_large = |other: &&Candidate| other.strength >= CLEAR && 10.0 * other.height >= landmark.height;
        for other in self.landmarks.peaks.of(group).iter().filter(is_large) {
            if other.time < landmark.start && own.start < other.time + delay {
                parted.start = landmark.start + delay;
            } else if other.time > landmark.end && own.end > other.time + delay {
                parted.end = landmark.end + delay;
            }
        }
        parted
    }
}
