//! The scan as a DataFusion data source.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use datafusion::common::Statistics;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{TreeNodeIterator, TreeNodeRecursion};
use datafusion::datasource::source::{DataSource, DataSourceExec, OpenArgs};
use datafusion::error::Result as EngineResult;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::expressions::DynamicFilterPhysicalExpr;
use datafusion::physical_expr::projection::ProjectionExprs;
use datafusion::physical_expr::{EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::DisplayFormatType;
use datafusion::physical_plan::filter_pushdown::{FilterPushdownPropagation, PushedDown};
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet};
use datafusion::physical_plan::stream::RecordBatchReceiverStreamBuilder;
use futures::StreamExt;

use super::columns::{Column, estimate};
use super::filter::{Condition, Joined, Narrowing, Window};
use super::metrics::ScanMetrics;
use super::partition::{Partition, SharedRuns};
use super::plan::{RunPlanner, StudyReads};
use super::spec::ScanSpec;
use crate::base::error::Result;
use crate::base::settings::MzPeakOptions;
use crate::store::{Io, StorageOptions};

/// Runs a scan outside any query. With one partition, rows come in stored order.
pub(crate) fn read(task: Arc<TaskContext>, io: &Io, spec: ScanSpec) -> Result<SendableRecordBatchStream> {
    let scan = DataSourceExec::from_data_source(SignalSource::new(io, "points", spec, Vec::new(), 1));
    Ok(datafusion::physical_plan::execute_stream(scan, task)?)
}

/// Scans the signal of a set of runs.
#[derive(Debug, Clone)]
pub(crate) struct SignalSource {
    pub(crate) table: &'static str,
    pub(crate) spec: Arc<ScanSpec>,
    pub(crate) planner: RunPlanner,
    pub(crate) storage: StorageOptions,
    pub(crate) metrics: ScanMetrics,
    /// Filters that operators above fill in as they run.
    pub(super) dynamic: Vec<Arc<dyn PhysicalExpr>>,
    pub(crate) joined: Joined,
}

impl SignalSource {
    /// `io` is charged for the scan, and may have been for opening its `all_runs` already.
    pub(crate) fn new(
        io: &Io,
        table: &'static str,
        spec: ScanSpec,
        conditions: Vec<Condition>,
        all_runs: usize,
    ) -> Self {
        let metrics = ScanMetrics::new(Arc::clone(&io.traffic));
        metrics.runs.total.add(all_runs);
        Self::with_metrics(io, table, spec, conditions, metrics)
    }

    /// A scan on behalf of another operator, whose `metrics` count what it reads. The runs that `from_study` does not
    /// cover are read one by one.
    pub(crate) fn on_behalf(
        io: &Io,
        spec: ScanSpec,
        conditions: Vec<Condition>,
        metrics: &ScanMetrics,
        from_study: StudyReads,
    ) -> Result<Self> {
        let narrowing = Narrowing::to_windows(&spec.predicate.axis);
        let mut source = Self::with_metrics(io, "points", spec, conditions, metrics.for_part());
        source.planner.set_study_reads(from_study, narrowing)?;
        Ok(source)
    }

    /// The batches of all partitions as they come, and as they were made.
    pub(crate) fn merged(&self, context: &TaskContext) -> SendableRecordBatchStream {
        let shared = Arc::default();
        let busy = (0..self.spec.shares.len()).filter(|&number| !self.spec.shares[number].is_empty());
        if let [only] = busy.collect::<Vec<_>>()[..]
            && !self.planner.reads_study_index()
        {
            return self.stream(only, context, shared);
        }
        let mut merged =
            RecordBatchReceiverStreamBuilder::new(Column::schema(&self.spec.columns), self.spec.shares.len());
        for number in 0..self.spec.shares.len() {
            let mut batches = self.stream(number, context, Arc::clone(&shared));
            let sender = merged.tx();
            merged.spawn(async move {
                while let Some(batch) = batches.next().await
                    && sender.send(batch).await.is_ok()
                {}
                Ok(())
            });
        }
        merged.build()
    }

    fn with_metrics(
        io: &Io,
        table: &'static str,
        spec: ScanSpec,
        conditions: Vec<Condition>,
        metrics: ScanMetrics,
    ) -> Self {
        let spec = Arc::new(spec);
        let planner = RunPlanner::new(Arc::clone(&spec), metrics.clone(), conditions);
        Self {
            table,
            spec,
            planner,
            storage: io.storage.clone(),
            metrics,
            dynamic: Vec::new(),
            joined: Joined::default(),
        }
    }

    /// The same scan but for a `change`, which leaves its runs and columns alone.
    pub(crate) fn with_spec_changed(&self, change: &dyn Fn(&mut ScanSpec)) -> Self {
        let mut spec = ScanSpec::clone(&self.spec);
        change(&mut spec);
        let spec = Arc::new(spec);
        Self { planner: self.planner.for_spec(&spec), spec, ..self.clone() }
    }

    fn stream(&self, number: usize, context: &TaskContext, shared: Arc<SharedRuns>) -> SendableRecordBatchStream {
        let io =
            Io::of_task(context).with_storage(self.storage.clone()).with_traffic(Arc::clone(&self.metrics.traffic));
        let partition = Partition {
            number,
            spec: Arc::clone(&self.spec),
            planner: self.planner.clone(),
            dynamic: self.dynamic.clone(),
            joined: self.joined.clone(),
            shared,
        };
        partition.stream(io, context, BaselineMetrics::new(&self.metrics.set, number))
    }
}

impl DataSource for SignalSource {
    fn open(&self, partition: usize, context: Arc<TaskContext>) -> EngineResult<SendableRecordBatchStream> {
        Ok(self.stream(partition, &context, Arc::default()))
    }

    fn create_sibling_state(&self, _: &ConfigOptions) -> Option<Arc<dyn Any + Send + Sync>> {
        Some(Arc::new(SharedRuns::default()))
    }

    fn open_with_args(&self, args: OpenArgs) -> EngineResult<SendableRecordBatchStream> {
        let plans = args.sibling_state.and_then(|state| state.downcast().ok()).unwrap_or_default();
        Ok(self.stream(args.partition, &args.context, plans))
    }

    fn fmt_as(&self, style: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        let spec = &self.spec;
        let predicate = &self.spec.predicate;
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
        let Window { low, high } = predicate.intensities.window;
        parts.extend((!predicate.intensities.is_all()).then(|| format!("intensity={low:?}..{high:?}")));
        parts.extend(spec.keeps_spectra_whole.then(|| "whole spectra".to_owned()));
        parts.extend(predicate.shown_conditions.iter().map(|condition| format!("spectra=({condition})")));
        parts.extend(self.joined.windows.iter().map(|_| format!("{axis}=windows of the join")));
        parts.extend(self.joined.spectra.iter().map(|_| "spectra=those of the join".to_owned()));
        parts.extend(self.dynamic.iter().map(|filter| format!("dynamic={filter}")));
        parts.push(format!("read_from={}", self.planner.describe(!self.joined.windows.is_empty())));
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
        Ok(Arc::new(estimate(&self.spec.columns, rows)))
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

    /// A dynamic filter only prunes here; whoever made it still applies it.
    fn try_pushdown_filters(
        &self,
        filters: Vec<Arc<dyn PhysicalExpr>>,
        config: &ConfigOptions,
    ) -> EngineResult<FilterPushdownPropagation<Arc<dyn DataSource>>> {
        let result = FilterPushdownPropagation::with_parent_pushdown_result(vec![PushedDown::No; filters.len()]);
        let dynamic: Vec<_> = filters.into_iter().filter(|filter| filter.is::<DynamicFilterPhysicalExpr>()).collect();
        if dynamic.is_empty() || !MzPeakOptions::of(config).pruning {
            return Ok(result);
        }
        Ok(result.with_updated_node(Arc::new(Self { dynamic: [&self.dynamic[..], &dynamic].concat(), ..self.clone() })))
    }

    fn apply_expressions(
        &self,
        visit: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> EngineResult<TreeNodeRecursion>,
    ) -> EngineResult<TreeNodeRecursion> {
        self.dynamic.iter().apply_until_stop(visit)
    }
}
