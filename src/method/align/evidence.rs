//! What a choice is made from.

use serde::{Deserialize, Serialize};

use crate::method::peak::{CLEAR, Candidate};

/// What a list says of one peak group.
#[derive(Debug, Clone, Copy, Default)]
#[cfg_attr(feature = "distributed", derive(Serialize, Deserialize))]
pub(crate) struct Expectation {
    /// In minutes.
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits::optional"))]
    pub(crate) time: Option<f64>,
    /// A number that groups have in common if they share a trace.
    pub(crate) trace: Option<u32>,
    /// A number that groups have in common if they are one compound, listed twice.
    pub(crate) compound: u32,
}

/// The candidates that one run has, by the places of their groups.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct RunCandidates {
    /// Ascending.
    groups: Vec<u32>,
    candidates: Vec<Candidate>,
}

impl RunCandidates {
    /// Groups are added in their order.
    pub(crate) fn add(&mut self, group: u32, candidates: &[Candidate]) {
        self.groups.extend(candidates.iter().map(|_| group));
        self.candidates.extend_from_slice(candidates);
    }

    pub(super) fn of(&self, group: usize) -> &[Candidate] {
        let start = self.groups.partition_point(|&own| (own as usize) < group);
        let count = self.groups[start..].iter().take_while(|&&own| own as usize == group).count();
        &self.candidates[start..start + count]
    }

    /// Each group that has candidates, with those.
    pub(super) fn by_group(&self) -> impl Iterator<Item = (usize, &[Candidate])> {
        let mut end = 0;
        self.groups.chunk_by(|a, b| a == b).map(move |same| {
            end += same.len();
            (same[0] as usize, &self.candidates[end - same.len()..end])
        })
    }

    pub(crate) fn memory(&self) -> usize {
        self.candidates.len() * (size_of::<Candidate>() + size_of::<u32>())
    }

    /// Orders runs by how much they have to tell, and never by their names or places.
    fn worth(&self) -> (usize, u64) {
        let has_clear = |(_, candidates): &(usize, &[Candidate])| candidates.iter().any(|own| own.strength >= CLEAR);
        let mix = |digest: u64, own: &Candidate| {
            digest.wrapping_mul(31).wrapping_add(own.time.to_bits() ^ own.height.to_bits())
        };
        (self.by_group().filter(has_clear).count(), self.candidates.iter().fold(0, mix))
    }
}

/// The runs that a study's peaks are chosen from: all, or of very many those that have the most to tell.
#[derive(Debug)]
pub(crate) struct Voters {
    /// With their worth, which descends.
    runs: Vec<((usize, u64), RunCandidates)>,
    most_runs: usize,
    memory: usize,
}

impl Voters {
    pub(crate) fn new(group_count: usize) -> Self {
        /// Of groups times runs.
        const MOST_VOTES: usize = 200_000;
        const FEWEST_RUNS: usize = 5;
        Self { runs: Vec::new(), most_runs: (MOST_VOTES / group_count.max(1)).max(FEWEST_RUNS), memory: 0 }
    }

    pub(crate) fn add(&mut self, mut run: RunCandidates) {
        run.candidates.shrink_to_fit();
        self.memory += run.memory();
        let worth = run.worth();
        self.runs.insert(self.runs.partition_point(|(other, _)| *other >= worth), (worth, run));
        if self.runs.len() > self.most_runs {
            self.memory -= self.runs.pop().map_or(0, |(_, least)| least.memory());
        }
    }

    pub(crate) fn memory(&self) -> usize {
        self.memory
    }

    /// In an order that does not depend on the one in which they came.
    pub(super) fn into_runs(self) -> Vec<RunCandidates> {
        self.runs.into_iter().map(|(_, run)| run).collect()
    }
}
