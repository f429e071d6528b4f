//! One partition of a scan: plans its runs, and takes the plans through their steps.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use datafusion::arrow::array::RecordBatch;
use datafusion::error::DataFusionError;
use datafusion::execution::memory_pool::MemoryConsumer;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{PhysicalExpr, split_conjunction};
use datafusion::physical_expr_common::physical_expr::snapshot_physical_expr;
use datafusion::physical_plan::metrics::BaselineMetrics;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt, stream};
use tokio::sync::OnceCell;

use super::columns::Column;
use super::decode::Decoder;
use super::fetch::work_ahead;
use super::filter::{Condition, Joined, Narrowing};
use super::plan::{FetchedInput, RunPlan, RunPlanner, ScanTask, Selection, StudyPlan};
use super::queue::{PartitionQueue, Queues};
use super::shares::PartitionShare;
use super::spec::ScanSpec;
use crate::base::error::{Error, Result};
use crate::store::Io;

/// A run's plan and what is left of its tasks.
#[derive(Default)]
struct SharedRun {
    plan: OnceCell<Result<Arc<dyn RunPlan>>>,
    tasks: Arc<Queues<Box<dyn ScanTask>>>,
}

/// The plans that partitions share. Each is made once, so that all of them cut the same rows.
#[derive(Default)]
pub(super) struct SharedRuns {
    study: OnceCell<Arc<StudyPlan>>,
    /// Each with the number of partitions that have taken their part. It is dropped when the last has.
    runs: Mutex<HashMap<usize, (Arc<SharedRun>, usize)>>,
}

impl SharedRuns {
    fn take_part(&self, share: PartitionShare) -> Arc<SharedRun> {
        let mut runs = self.runs.lock().unwrap_or_else(PoisonError::into_inner);
        let (run, takers) = runs.entry(share.run).or_default();
        let run = Arc::clone(run);
        *takers += 1;
        if *takers == share.parts {
            runs.remove(&share.run);
        }
        run
    }
}

/// How far one partition works ahead of its decoder.
struct Depths {
    runs_and_tasks: usize,
    fetches: usize,
}

/// What one partition needs to read its shares.
pub(super) struct Partition {
    pub(super) number: usize,
    pub(super) spec: Arc<ScanSpec>,
    pub(super) planner: RunPlanner,
    pub(super) dynamic: Vec<Arc<dyn PhysicalExpr>>,
    pub(super) joined: Joined,
    pub(super) shared: Arc<SharedRuns>,
}

impl Partition {
    pub(super) fn stream(self, io: Io, context: &TaskContext, baseline: BaselineMetrics) -> SendableRecordBatchStream {
        let schema = Column::schema(&self.spec.columns);
        let depths = self.depths(&io);
        let reservation = MemoryConsumer::new(format!("MzPeakScan[{}]", self.number)).register(context.memory_pool());

        let dynamic = self.dynamic.clone();
        let partition = Arc::new(self);
        let tasks = stream::once(partition.all_tasks(io.clone(), depths.runs_and_tasks)).try_flatten();
        let selections = work_ahead(&io, tasks, depths.runs_and_tasks, |io, task: Box<dyn ScanTask>| task.select(io));
        let inputs = work_ahead(&io, selections, depths.fetches, |io, selection: Box<dyn Selection>| async move {
            Ok([selection.fetch(&io).await?])
        });
        let decoder = Decoder::new(io, depths.fetches, context.session_config().batch_size(), reservation)
            .with_dynamic_filters(dynamic);

        let batches = stream::try_unfold(Output { inputs, current: None, decoder }, |mut output| async {
            Ok::<_, Error>(output.next_batch().await?.map(|batch| (batch, output)))
        });
        let batches = batches.inspect_ok(move |batch| baseline.record_output(batch.num_rows()));
        Box::pin(RecordBatchStreamAdapter::new(schema, batches.map_err(DataFusionError::from).fuse()))
    }

    fn depths(&self, io: &Io) -> Depths {
        if self.spec.is_limited {
            return Depths { runs_and_tasks: 1, fetches: 1 };
        }
        if self.spec.runs.iter().all(|run| run.archive.is_local()) {
            return Depths { runs_and_tasks: 2, fetches: 2 };
        }
        let each = io.concurrency().div_ceil(self.spec.shares.len());
        Depths { runs_and_tasks: each, fetches: (each / 2).clamp(2, 8).min(io.concurrency()) }
    }

    /// Its part of what study indexes give, and then its shares of the other runs.
    async fn all_tasks(self: Arc<Self>, io: Io, depth: usize) -> Result<BoxStream<'static, Result<Box<dyn ScanTask>>>> {
        let narrowing = self.joined.narrowing(&self.spec.predicate.axis);
        let study = self.shared.study.get_or_try_init(|| self.planner.study_plan(&io, &narrowing)).await?;
        if self.number == 0 {
            self.planner.count(study);
        }
        let of_study = stream::iter(study.tasks(self.number, self.spec.shares.len())).map(Ok);
        let mut shares = self.spec.shares.get(self.number).cloned().unwrap_or_default();
        shares.retain(|share| !study.covers(share.run) && !narrowing.rules_out(&self.spec.runs[share.run].name));
        let shares = stream::iter(shares).map(Ok);
        let tasks = move |io, share| Arc::clone(&self).tasks(io, share, narrowing.clone());
        Ok(of_study.chain(work_ahead(&io, shares, depth, tasks)).boxed())
    }

    async fn tasks(
        self: Arc<Self>,
        io: Io,
        share: PartitionShare,
        narrowing: Narrowing,
    ) -> Result<PartitionQueue<Box<dyn ScanTask>>> {
        let run = self.shared.take_part(share);
        let plan = || async { self.planner.plan(&io, share.run, &narrowing, self.dynamic_conditions()?).await };
        let plan = run.plan.get_or_init(plan).await.clone()?;
        Ok(Arc::clone(&run.tasks).join(plan.tasks(share)))
    }

    /// What dynamic filters say about spectra by now.
    fn dynamic_conditions(&self) -> Result<Vec<Condition>> {
        let mut conditions = Vec::new();
        for filter in &self.dynamic {
            for part in split_conjunction(&snapshot_physical_expr(Arc::clone(filter))?) {
                let condition = Condition::for_pruning(Arc::clone(part), &self.spec.columns)?;
                if condition.columns.iter().all(|column| column.role.is_per_spectrum()) {
                    conditions.push(condition);
                }
            }
        }
        Ok(conditions)
    }
}

/// The end of the pipeline, which turns one input after the other into batches.
struct Output {
    inputs: BoxStream<'static, Result<Box<dyn FetchedInput>>>,
    current: Option<Box<dyn FetchedInput>>,
    decoder: Decoder,
}

impl Output {
    async fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        loop {
            if let Some(input) = &mut self.current
                && let Some(batch) = input.next_batch(&mut self.decoder).await?
            {
                return Ok(Some(batch));
            }
            // A selective scan may decode for long without a row. Let others run, or cancel it.
            tokio::task::yield_now().await;
            self.current = self.inputs.try_next().await?;
            if self.current.is_none() {
                return self.decoder.flush();
            }
        }
    }
}
