//! Traces as a DataFusion data source: one partition, whose rows come in their final order.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use datafusion::arrow::compute::SortOptions;
use datafusion::common::Statistics;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::datasource::source::DataSource;
use datafusion::error::{DataFusionError, Result as EngineResult};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::expressions::col;
use datafusion::physical_expr::projection::ProjectionExprs;
use datafusion::physical_expr::{EquivalenceProperties, Partitioning, PhysicalExpr, PhysicalSortExpr};
use datafusion::physical_plan::DisplayFormatType;
use datafusion::physical_plan::metrics::{ExecutionPlanMetricsSet, MetricBuilder};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::{StreamExt, TryStreamExt, stream};

use super::findings::Findings;
use super::output::Output;
use super::pipeline::Pipeline;
use super::request::Request;
use crate::by_run::Reader;
use crate::scan::{Column, ScanMetrics, estimate};
use crate::store::{Io, StorageOptions};
use crate::study::Run;

/// Answers a request for a set of runs.
#[derive(Debug, Clone)]
pub(crate) struct TraceSource {
    pub(crate) request: Arc<Request>,
    pub(crate) columns: Arc<[Column]>,
    /// In the order of their names.
    pub(crate) runs: Vec<Run>,
    /// Whether other processes have the rest of the runs, so that this one cannot tell what to warn of.
    pub(crate) is_partial: bool,
    threads: usize,
    storage: StorageOptions,
    metrics: ScanMetrics,
    findings: Arc<Mutex<Findings>>,
}

impl TraceSource {
    pub(crate) fn new(
        io: &Io,
        request: Arc<Request>,
        columns: Vec<Column>,
        mut runs: Vec<Run>,
        threads: usize,
    ) -> Self {
        runs.sort_by(|a, b| a.name.cmp(&b.name));
        let metrics = ScanMetrics::new(Arc::clone(&io.traffic));
        metrics.runs.total.add(runs.len());
        Self {
            request,
            columns: columns.into(),
            runs,
            is_partial: false,
            threads: threads.max(1),
            storage: io.storage.clone(),
            metrics,
            findings: Arc::default(),
        }
    }

    /// The order of the rows, as far as `columns` can express it.
    pub(crate) fn ordering(columns: &[Column]) -> Vec<PhysicalSortExpr> {
        let schema = Column::schema(columns);
        let ascending = SortOptions { descending: false, nulls_first: false };
        let keys = ["run", Output::ROW].into_iter().map_while(|name| col(name, &schema).ok());
        keys.map(|key| PhysicalSortExpr::new(key, ascending)).collect()
    }

    pub(crate) fn findings(&self) -> Findings {
        let findings = self.findings.lock().unwrap_or_else(PoisonError::into_inner).clone();
        Findings { of_scans: self.metrics.warnings(), ..findings }
    }
}

impl DataSource for TraceSource {
    fn open(&self, _: usize, task: Arc<TaskContext>) -> EngineResult<SendableRecordBatchStream> {
        let io = Io::of_task(&task).with_storage(self.storage.clone()).with_traffic(Arc::clone(&self.metrics.traffic));
        let reader = Reader { task, io, metrics: self.metrics.clone(), partitions: self.threads };
        let pipeline =
            Pipeline::new(Arc::clone(&self.request), Arc::clone(&self.columns), reader, Arc::clone(&self.findings));
        let rows = MetricBuilder::new(&self.metrics.set).output_rows(0);
        let batches = pipeline.stream(self.runs.clone(), self.threads);
        let source = self.clone();
        let warn_at_end = stream::poll_fn(move |_| {
            if !source.is_partial {
                source.findings().log();
            }
            std::task::Poll::Ready(None)
        });
        let batches = batches.inspect_ok(move |batch| rows.add(batch.num_rows())).chain(warn_at_end);
        let batches = batches.map_err(DataFusionError::from).fuse();
        Ok(Box::pin(RecordBatchStreamAdapter::new(Column::schema(&self.columns), batches)))
    }

    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        let names: Vec<&str> = self.columns.iter().map(Column::name).collect();
        write!(
            f,
            "mzpeak={}, runs={}, targets={}, columns=[{}], read_from={} where cheaper",
            self.request.output.function(),
            self.runs.len(),
            self.request.targets.len(),
            names.join(", "),
            if self.runs.iter().any(|run| run.cataloged.is_some()) { "study index" } else { "index" }
        )
    }

    fn output_partitioning(&self) -> Partitioning {
        Partitioning::UnknownPartitioning(1)
    }

    fn eq_properties(&self) -> EquivalenceProperties {
        EquivalenceProperties::new_with_orderings(Column::schema(&self.columns), [Self::ordering(&self.columns)])
    }

    fn partition_statistics(&self, _: Option<usize>) -> EngineResult<Arc<Statistics>> {
        /// A guess, which puts a sample sheet on the build side of a join.
        const SCANS: usize = 1000;
        let traces = self.runs.len().saturating_mul(self.request.targets.len());
        let rows = if self.request.output.integration().is_some() { traces } else { traces.saturating_mul(SCANS) };
        Ok(Arc::new(estimate(&self.columns, rows)))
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
