//! Tells which of some runs each shard of a study index holds.

use std::sync::Arc;

use super::run::{Run, by_segment};
use crate::index::study::{Shard, StudyIndex};

/// A shard, and those of its runs that a statement reads.
#[derive(Debug)]
pub(crate) struct ShardRuns {
    pub(crate) index: Arc<StudyIndex>,
    pub(crate) shard: Shard,
    /// The id of each and its place among the statement's, ascending.
    pub(crate) runs: Vec<(u32, usize)>,
}

impl ShardRuns {
    /// `None` for a run that was removed, or is not asked for.
    pub(crate) fn place_of(&self, id: u32) -> Option<usize> {
        self.runs.binary_search_by_key(&id, |(own, _)| *own).ok().map(|at| self.runs[at].1)
    }

    /// About how many peaks could be scored in the time that their archives take.
    pub(crate) fn cost_of_archives(&self) -> u64 {
        const OPENING: u64 = 1 << 15;
        self.runs.len() as u64 * (OPENING + self.shard.peaks / self.shard.runs.len().max(1) as u64)
    }
}

/// The shards that hold any of `runs`.
pub(crate) fn by_shard(runs: &[Run]) -> Vec<ShardRuns> {
    let mut shards = Vec::new();
    for segment in by_segment(runs) {
        for shard in &segment.segment.search {
            let runs = segment.between(shard.runs.start, shard.runs.end.saturating_sub(1)).to_vec();
            if !runs.is_empty() {
                shards.push(ShardRuns { index: Arc::clone(segment.index), shard: shard.clone(), runs });
            }
        }
    }
    shards
}
