//! Reads from the archives the very points of the buckets that turned out to be damaged or gone.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, PoisonError};

use async_trait::async_trait;
use datafusion::arrow::array::RecordBatch;

use super::buckets::StudyScan;
use super::reads::BucketRead;
use crate::base::error::Result;
use crate::scan::decode::Decoder;
use crate::scan::filter::{Condition, Window, Windows};
use crate::scan::plan::archive::ArchivePlan;
use crate::scan::plan::steps::{FetchedInput, RunPlan, ScanTask, Selection};
use crate::scan::prune::RunScan;
use crate::scan::shares::PartitionShare;
use crate::store::Io;

/// The last task of a partition. It waits for its turn to give rows, when all others have told what is damaged, so
/// that each archive is read once.
pub(super) struct StandIn {
    pub(super) scan: Arc<StudyScan>,
    pub(super) damaged: Arc<Mutex<Vec<BucketRead>>>,
}

#[async_trait]
impl ScanTask for StandIn {
    async fn select(self: Box<Self>, _: Io) -> Result<Vec<Box<dyn Selection>>> {
        Ok(vec![self])
    }
}

#[async_trait]
impl Selection for StandIn {
    async fn fetch(self: Box<Self>, io: &Io) -> Result<Box<dyn FetchedInput>> {
        let steps = VecDeque::from([Step::Begin]);
        Ok(Box::new(StandingIn { io: io.clone(), scan: self.scan, damaged: self.damaged, steps }))
    }
}

/// What is left to do. Each step but the last is replaced by those that follow from it.
enum Step {
    Begin,
    Run { segment: usize, id: u32, place: usize },
    Task(Box<dyn ScanTask>),
    Selection(Box<dyn Selection>),
    Input(Box<dyn FetchedInput>),
}

struct StandingIn {
    io: Io,
    scan: Arc<StudyScan>,
    damaged: Arc<Mutex<Vec<BucketRead>>>,
    steps: VecDeque<Step>,
}

impl StandingIn {
    fn runs(&self) -> Vec<Step> {
        let damaged = self.damaged.lock().unwrap_or_else(PoisonError::into_inner);
        let mut steps = Vec::new();
        for (segment, runs) in self.scan.segments.iter().enumerate() {
            if damaged.iter().any(|read| read.segment == segment) {
                steps.extend(runs.iter().map(|&(id, place)| Step::Run { segment, id, place }));
            }
        }
        steps
    }

    /// For each level, the m/z that the run `id` lacks.
    fn lacking(&self, segment: usize, id: u32) -> BTreeMap<Option<i64>, Vec<Window>> {
        let damaged = self.damaged.lock().unwrap_or_else(PoisonError::into_inner);
        let mut lacking: BTreeMap<_, Vec<Window>> = BTreeMap::new();
        for read in damaged.iter().filter(|read| read.segment == segment) {
            for bucket in read.buckets.iter().filter(|bucket| (bucket.first_run..=bucket.last_run).contains(&id)) {
                let window = Window { low: bucket.mz.low, high: bucket.mz.high };
                lacking.entry(read.part.part.ms_level).or_default().push(window);
            }
        }
        lacking
    }
}

async fn archive_tasks(
    io: &Io,
    scan: &StudyScan,
    place: usize,
    lacking: BTreeMap<Option<i64>, Vec<Window>>,
) -> Result<Vec<Step>> {
    let mut steps = Vec::new();
    for (level, windows) in lacking {
        let conditions = [&[Condition::on_level(level)][..], &scan.conditions].concat();
        let run = RunScan::open(io, &scan.spec, &scan.metrics, &scan.spec.runs[place], conditions).await?;
        let windows = Arc::new(Windows::from_iter(windows).intersect(&scan.windows));
        let tasks = ArchivePlan::new(io, &run, &windows).await?.tasks(PartitionShare::whole(place));
        steps.extend(tasks.into_iter().map(Step::Task));
    }
    Ok(steps)
}

#[async_trait]
impl FetchedInput for StandingIn {
    async fn next_batch(&mut self, decoder: &mut Decoder) -> Result<Option<RecordBatch>> {
        while let Some(step) = self.steps.pop_front() {
            let following = match step {
                Step::Begin => self.runs(),
                Step::Run { segment, id, place } => {
                    let lacking = self.lacking(segment, id);
                    archive_tasks(&self.io, &self.scan, place, lacking).await?
                }
                Step::Task(task) => task.select(self.io.clone()).await?.into_iter().map(Step::Selection).collect(),
                Step::Selection(selection) => vec![Step::Input(selection.fetch(&self.io).await?)],
                Step::Input(mut input) => {
                    if let Some(batch) = input.next_batch(decoder).await? {
                        self.steps.push_front(Step::Input(input));
                        return Ok(Some(batch));
                    }
                    tokio::task::yield_now().await;
                    Vec::new()
                }
            };
            following.into_iter().rev().for_each(|step| self.steps.push_front(step));
        }
        Ok(None)
    }
}
