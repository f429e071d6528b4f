//! Reads the points of many runs at once from their study index.
//!
//! `choice` finds the buckets, which are the index's row groups, and `buckets` reads them. `stand_in` reads the
//! points of damaged ones from the archives.

mod buckets;
mod choice;
mod reads;
mod stand_in;

use std::sync::Arc;

pub(crate) use choice::StudyChoice;
pub(crate) use reads::StudyReads;
#[cfg(feature = "distributed")]
pub(crate) use reads::{Bucket, BucketRead};

use self::buckets::{BucketTask, StudyScan};
use self::stand_in::StandIn;
use super::steps::ScanTask;
use crate::base::error::Result;
use crate::scan::filter::{Condition, Narrowing};
use crate::scan::metrics::ScanMetrics;
use crate::scan::spec::ScanSpec;

/// What one scan reads from study indexes.
#[derive(Debug)]
pub(crate) struct StudyPlan {
    pub(crate) reads: StudyReads,
    scan: Arc<StudyScan>,
    narrowing: Narrowing,
    /// For each run of the scan, whether its points come from here.
    is_covered: Vec<bool>,
}

impl StudyPlan {
    pub(super) fn new(
        reads: StudyReads,
        spec: &Arc<ScanSpec>,
        conditions: &[Condition],
        narrowing: &Narrowing,
        metrics: &ScanMetrics,
    ) -> Result<Self> {
        let mut is_covered = vec![false; spec.runs.len()];
        for place in reads.covered() {
            is_covered[place] = true;
        }
        let scan = StudyScan::new(&reads, spec, conditions, &narrowing.windows, metrics)?;
        Ok(Self { reads, scan: Arc::new(scan), narrowing: narrowing.clone(), is_covered })
    }

    pub(super) fn is_for(&self, narrowing: &Narrowing) -> bool {
        self.narrowing == *narrowing
    }

    pub(crate) fn covers(&self, run: usize) -> bool {
        self.is_covered[run]
    }

    /// The work of one of `partitions`.
    pub(crate) fn tasks(&self, partition: usize, partitions: usize) -> Vec<Box<dyn ScanTask>> {
        let damaged = Arc::default();
        let mut tasks: Vec<Box<dyn ScanTask>> = Vec::new();
        for read in self.reads.list.iter().skip(partition).step_by(partitions) {
            let scan = Arc::clone(&self.scan);
            tasks.push(Box::new(BucketTask { scan, read: read.clone(), damaged: Arc::clone(&damaged) }));
        }
        if !tasks.is_empty() {
            tasks.push(Box::new(StandIn { scan: Arc::clone(&self.scan), damaged }));
        }
        tasks
    }
}
