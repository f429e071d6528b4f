//! Starts one partition of a scan: plans its runs and wires up its pipeline.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use datafusion::error::DataFusionError;
use datafusion::execution::memory_pool::MemoryConsumer;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::split_conjunction;
use datafusion::physical_expr_common::physical_expr::snapshot_physical_expr;
use datafusion::physical_plan::metrics::BaselineMetrics;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::{StreamExt, stream};
use tokio::sync::OnceCell;

use super::queue::Queues;
use super::source::SignalSource;
use super::spec::{Column, Share};
use super::spectrum_columns::Condition;
use crate::error::{Error, Result};
use crate::scan::decode::{Decoder, State};
use crate::scan::fetch::{Chosen, Span, Work, ahead};
use crate::scan::plan::IndexScan;
use crate::scan::prune::{MemberScan, RunScan};
use crate::store::Io;

#[derive(Debug, Clone)]
enum RunPlan {
    Archive(Vec<Arc<MemberScan>>),
    Index(Arc<IndexScan>),
}

#[derive(Default)]
struct Slot {
    plan: OnceCell<Result<RunPlan>>,
    work: Arc<Queues<Work>>,
}

/// The plans of the runs that several partitions share. Each is made once, so that all of them
/// cut the same rows, and dropped when the last has taken its part.
#[derive(Default)]
pub(super) struct SharedPlans(Mutex<HashMap<usize, (Arc<Slot>, usize)>>);

impl SharedPlans {
    fn slot(&self, share: Share) -> Arc<Slot> {
        let mut plans = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (slot, takers) = plans.entry(share.run).or_default();
        let slot = Arc::clone(slot);
        *takers += 1;
        if *takers == share.parts {
            plans.remove(&share.run);
        }
        slot
    }
}

impl SignalSource {
    /// The predicate's conditions, and what dynamic filters say about spectra by now.
    fn current_conditions(&self) -> Result<Vec<Condition>> {
        let mut conditions = self.conditions.clone();
        for filter in &self.dynamic {
            for part in split_conjunction(&snapshot_physical_expr(Arc::clone(filter))?) {
                let condition = Condition::for_pruning(Arc::clone(part), &self.spec.columns)?;
                conditions.extend(
                    Some(condition)
                        .filter(|condition| condition.columns.iter().all(|column| column.role.is_per_spectrum())),
                );
            }
        }
        Ok(conditions)
    }

    async fn plan_run(&self, io: &Io, at: usize) -> Result<RunPlan> {
        let joined = self.joined.iter().filter_map(|slot| slot.get());
        let windows = joined.fold(Arc::new(self.spec.predicate.axis.clone()), |all, more| {
            if all.is_all() { more } else { Arc::new(all.intersect(&more)) }
        });
        if windows.is_empty() {
            return Ok(RunPlan::Archive(Vec::new()));
        }
        let run = RunScan::open(io, &self.spec, &self.metrics, &self.spec.runs[at], self.current_conditions()?).await?;
        self.metrics.runs.read.add(1);
        match self.plan_index(io, at, &run, &windows).await {
            Some(scan) => Ok(RunPlan::Index(scan)),
            None => run.plan_members(io, &windows).await.map(RunPlan::Archive),
        }
    }

    async fn work(&self, io: &Io, plans: &SharedPlans, share: Share) -> Result<impl Iterator<Item = Work> + use<>> {
        let slot = plans.slot(share);
        let own = match slot.plan.get_or_init(|| self.plan_run(io, share.run)).await.clone()? {
            RunPlan::Archive(members) => Span::all(&members, share).into_iter().map(Work::Span).collect(),
            RunPlan::Index(scan) => scan.parts(share).into_iter().map(Work::Index).collect(),
        };
        Ok(Arc::clone(&slot.work).join(own))
    }

    /// How many runs or spans, and how many slices, one partition works ahead.
    fn depths(&self, io: &Io) -> (usize, usize) {
        let each = io.concurrency().div_ceil(self.spec.shares.len());
        if self.spec.is_limited {
            (1, 1)
        } else if self.spec.runs.iter().all(|run| run.archive.location.is_local()) {
            (2, 2)
        } else {
            (each, (each / 2).clamp(2, 8).min(io.concurrency()))
        }
    }

    pub(super) fn stream(
        &self,
        partition: usize,
        context: &TaskContext,
        plans: Arc<SharedPlans>,
    ) -> SendableRecordBatchStream {
        let io =
            Io::of_task(context).with_storage(self.storage.clone()).with_traffic(Arc::clone(&self.metrics.traffic));
        let (runs_ahead, slices_ahead) = self.depths(&io);
        let shares = stream::iter(self.spec.shares.get(partition).cloned().unwrap_or_default()).map(Ok);
        let source = Arc::new(self.clone());
        let spans = ahead(&io, shares, runs_ahead, move |io, share| {
            let (source, plans) = (Arc::clone(&source), Arc::clone(&plans));
            async move { source.work(&io, &plans, share).await }
        });
        let chosen = ahead(&io, spans, runs_ahead, |io, work: Work| work.select(io));
        let slices = ahead(&io, chosen, slices_ahead, |io, chosen: Chosen| chosen.fetch(io));
        let decoder = Decoder {
            io,
            slices,
            depth: slices_ahead,
            batch_size: context.session_config().batch_size(),
            reservation: MemoryConsumer::new(format!("MzPeakScan[{partition}]")).register(context.memory_pool()),
            state: State::default(),
        };
        let baseline = BaselineMetrics::new(&self.metrics.set, partition);
        let batches = stream::try_unfold(decoder, |mut decoder| async {
            Ok::<_, Error>(decoder.next_batch().await?.map(|batch| (batch, decoder)))
        });
        let batches = batches.map(move |batch| {
            batch.inspect(|batch| baseline.record_output(batch.num_rows())).map_err(DataFusionError::from)
        });
        Box::pin(RecordBatchStreamAdapter::new(Column::schema(&self.spec.columns), batches.fuse()))
    }
}
