//! A question as a DataFusion data source: one partition, whose rows come in the order of their runs.

use std::fmt;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::common::Statistics;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::datasource::source::DataSource;
use datafusion::error::Result as EngineResult;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::projection::ProjectionExprs;
use datafusion::physical_expr::{EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::DisplayFormatType;
use datafusion::physical_plan::metrics::{ExecutionPlanMetricsSet, MetricBuilder};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::StreamExt;

use super::question::Question;
use super::reader::Reader;
use crate::base::error::Result;
use crate::scan::{Column, ScanMetrics, estimate};
use crate::store::{Io, StorageOptions};
use crate::study::Run;

/// Answers a question for a set of runs.
#[derive(Debug, Clone)]
pub(crate) struct QuestionSource {
    pub(crate) question: Arc<dyn Question>,
    /// Some of the question's.
    pub(crate) columns: Vec<Column>,
    /// In the order of their names.
    pub(crate) runs: Vec<Run>,
    pub(crate) metrics: ScanMetrics,
    threads: usize,
    storage: StorageOptions,
}

impl QuestionSource {
    pub(crate) fn new(
        io: &Io,
        question: Arc<dyn Question>,
        columns: Vec<Column>,
        mut runs: Vec<Run>,
        threads: usize,
    ) -> Self {
        runs.sort_by(|a, b| a.name.cmp(&b.name));
        let metrics = ScanMetrics::new(Arc::clone(&io.traffic));
        metrics.runs.total.add(runs.len());
        Self { question, columns, runs, metrics, threads: threads.max(1), storage: io.storage.clone() }
    }
}

impl DataSource for QuestionSource {
    fn open(&self, _: usize, task: Arc<TaskContext>) -> EngineResult<SendableRecordBatchStream> {
        let io = Io::of_task(&task).with_storage(self.storage.clone()).with_traffic(Arc::clone(&self.metrics.traffic));
        let reader = Reader { task, io, metrics: self.metrics.clone(), partitions: self.threads };
        let all = Column::schema(self.question.columns());
        let projection =
            self.columns.iter().map(|column| all.index_of(column.name())).collect::<Result<Vec<_>, _>>()?;
        let rows = MetricBuilder::new(&self.metrics.set).output_rows(0);
        let project = move |batch: Result<RecordBatch>| {
            let batch = batch?.project(&projection)?;
            rows.add(batch.num_rows());
            Ok(batch)
        };
        let batches = Arc::clone(&self.question).rows(reader, self.runs.clone()).map(project).fuse();
        Ok(Box::pin(RecordBatchStreamAdapter::new(Column::schema(&self.columns), batches)))
    }

    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        let names: Vec<&str> = self.columns.iter().map(Column::name).collect();
        let index = if self.runs.iter().any(|run| run.cataloged.is_some()) { "study index" } else { "index" };
        write!(f, "mzpeak={}, runs={}, ", self.question.name(), self.runs.len())?;
        for (name, count) in self.question.sizes() {
            write!(f, "{name}={count}, ")?;
        }
        write!(f, "columns=[{}], read_from={index} where cheaper", names.join(", "))
    }

    fn output_partitioning(&self) -> Partitioning {
        Partitioning::UnknownPartitioning(1)
    }

    fn eq_properties(&self) -> EquivalenceProperties {
        EquivalenceProperties::new_with_orderings(
            Column::schema(&self.columns),
            [self.question.ordering(&self.columns)],
        )
    }

    fn partition_statistics(&self, _: Option<usize>) -> EngineResult<Arc<Statistics>> {
        Ok(Arc::new(estimate(&self.columns, self.runs.len().saturating_mul(self.question.rows_of_run()))))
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
