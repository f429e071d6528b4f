//! The scan as a DataFusion data source.

use std::any::Any;
use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use datafusion::common::Statistics;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::datasource::source::{DataSource, OpenArgs};
use datafusion::error::{DataFusionError, Result as EngineResult};
use datafusion::execution::memory_pool::MemoryConsumer;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::projection::ProjectionExprs;
use datafusion::physical_expr::{EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::DisplayFormatType;
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::{StreamExt, stream};
use tokio::sync::OnceCell;

use super::decode::{Decoder, State};
use super::labels::Condition;
use super::metrics::ScanMetrics;
use super::plan::{MemberScan, RunScan};
use super::spec::{Column, ScanSpec, Share};
use super::work::{Slice, Span, ahead};
use crate::error::{Error, Result};
use crate::store::{Io, StorageOptions};

/// Scans the signal of a set of runs.
#[derive(Debug, Clone)]
pub(crate) struct SignalSource {
    pub(crate) table: &'static str,
    pub(crate) spec: Arc<ScanSpec>,
    /// The predicate's conditions on spectra, ready to evaluate.
    pub(crate) conditions: Vec<Condition>,
    pub(crate) storage: StorageOptions,
    pub(crate) metrics: ScanMetrics,
}

type RunPlan = Arc<Vec<Arc<MemberScan>>>;

/// The plans of the runs that several partitions share. Each is made once, so that all of them
/// cut the same rows, and dropped when the last has taken its part.
#[derive(Debug, Default)]
struct SharedPlans(Mutex<HashMap<usize, (Arc<OnceCell<Result<RunPlan>>>, usize)>>);

impl SharedPlans {
    fn slot(&self, share: Share) -> Arc<OnceCell<Result<RunPlan>>> {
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
    async fn plan_run(&self, io: &Io, run: usize) -> Result<RunPlan> {
        let run = RunScan::open(io, &self.spec, &self.metrics, &self.spec.runs[run], self.conditions.clone()).await?;
        self.metrics.runs.read.add(1);
        run.plan_members(io, &Arc::new(self.spec.predicate.axis.clone())).await.map(Arc::new)
    }

    async fn spans(&self, io: &Io, plans: &SharedPlans, share: Share) -> Result<Vec<Span>> {
        let plan = plans.slot(share).get_or_init(|| self.plan_run(io, share.run)).await.clone()?;
        let spans = |scan: &Arc<MemberScan>| {
            scan.spans(share).into_iter().map(|rows| Span { scan: Arc::clone(scan), rows }).collect::<Vec<_>>()
        };
        Ok(plan.iter().flat_map(spans).collect())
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

    fn stream(&self, partition: usize, context: &TaskContext, plans: Arc<SharedPlans>) -> SendableRecordBatchStream {
        let io =
            Io::of_task(context).with_storage(self.storage.clone()).with_traffic(Arc::clone(&self.metrics.traffic));
        let (runs_ahead, slices_ahead) = self.depths(&io);
        let shares = stream::iter(self.spec.shares.get(partition).cloned().unwrap_or_default()).map(Ok);
        let source = Arc::new(self.clone());
        let spans = ahead(&io, shares, runs_ahead, move |io, share| {
            let (source, plans) = (Arc::clone(&source), Arc::clone(&plans));
            async move { source.spans(&io, &plans, share).await }
        });
        let slices = ahead(&io, spans, runs_ahead, |io, span: Span| async move { span.select(&io).await });
        let slices =
            ahead(&io, slices, slices_ahead, |io, slice: Slice| async move { Ok(vec![slice.fetch(&io).await?]) });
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

impl DataSource for SignalSource {
    fn open(&self, partition: usize, context: Arc<TaskContext>) -> EngineResult<SendableRecordBatchStream> {
        Ok(self.stream(partition, &context, Arc::default()))
    }

    fn create_sibling_state(&self, _: &ConfigOptions) -> Option<Arc<dyn Any + Send + Sync>> {
        Some(Arc::new(SharedPlans::default()))
    }

    fn open_with_args(&self, args: OpenArgs) -> EngineResult<SendableRecordBatchStream> {
        let plans = args.sibling_state.and_then(|state| state.downcast().ok()).unwrap_or_default();
        Ok(self.stream(args.partition, &args.context, plans))
    }

    fn fmt_as(&self, style: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        let (spec, predicate) = (&self.spec, &self.spec.predicate);
        let names: Vec<&str> = spec.columns.iter().map(Column::name).collect();
        let mut parts = vec![
            format!("mzpeak={}", self.table),
            format!("runs={}", spec.runs.len()),
            format!("columns=[{}]", names.join(", ")),
        ];
        let axis = spec.view.entity().axis().0;
        let windows =
            [(axis, &predicate.axis), ("chunk_start", &predicate.chunk_starts), ("chunk_end", &predicate.chunk_ends)];
        parts.extend(
            windows.iter().filter(|(_, windows)| !windows.is_all()).map(|(name, windows)| format!("{name}={windows}")),
        );
        parts.extend(predicate.spectra.iter().map(|condition| format!("spectra=({condition})")));
        f.write_str(&parts.join(if style == DisplayFormatType::TreeRender { "\n" } else { ", " }))
    }

    fn output_partitioning(&self) -> Partitioning {
        Partitioning::UnknownPartitioning(self.spec.shares.len())
    }

    fn eq_properties(&self) -> EquivalenceProperties {
        EquivalenceProperties::new(Column::schema(&self.spec.columns))
    }

    /// Stored counts lie, so this is a guess from sizes, good enough to put the signal on the
    /// probe side of a join.
    fn partition_statistics(&self, partition: Option<usize>) -> EngineResult<Arc<Statistics>> {
        let stored = self.spec.runs.iter().map(|run| self.spec.view.stored_size(run)).fold(0, u64::saturating_add);
        let rows = (stored / 4) as usize / partition.map_or(1, |_| self.spec.shares.len());
        Ok(Arc::new(super::estimate(&self.spec.columns, rows)))
    }

    fn with_fetch(&self, _: Option<usize>) -> Option<Arc<dyn DataSource>> {
        None
    }

    fn fetch(&self) -> Option<usize> {
        None
    }

    fn metrics(&self) -> ExecutionPlanMetricsSet {
        self.metrics.set.clone()
    }

    fn try_swapping_with_projection(&self, _: &ProjectionExprs) -> EngineResult<Option<Arc<dyn DataSource>>> {
        Ok(None)
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> EngineResult<TreeNodeRecursion>,
    ) -> EngineResult<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }
}
