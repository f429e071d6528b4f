//! A scan that takes its work from its input, and opens its runs where it runs.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{TreeNodeIterator, TreeNodeRecursion};
use datafusion::datasource::source::DataSource;
use datafusion::error::Result as EngineResult;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::filter_pushdown::{
    ChildPushdownResult, FilterPushdownPhase, FilterPushdownPropagation, PushedDown,
};
use datafusion::physical_plan::metrics::{Count, Metric, MetricValue, MetricsSet};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, PlanProperties};
use futures::{TryStreamExt, stream};

use super::scan::Scan;
use crate::scan::Column;
use crate::store::Io;

type Plan = Arc<dyn ExecutionPlan>;

/// Scans the runs that its input lists.
#[derive(Debug)]
pub(super) struct ScanExec {
    pub(super) scan: Arc<Scan>,
    runs: Plan,
    properties: Arc<PlanProperties>,
    /// Filters that joins in the same process fill in as they run.
    dynamic: Vec<Arc<dyn PhysicalExpr>>,
    /// The scan of each partition that has begun.
    begun: Arc<Mutex<BTreeMap<usize, Arc<dyn DataSource>>>>,
}

impl ScanExec {
    pub(super) fn new(scan: Arc<Scan>, runs: Plan) -> Self {
        let properties = PlanProperties::new(
            EquivalenceProperties::new_with_orderings(Column::schema(&scan.columns), scan.ordering()),
            Partitioning::UnknownPartitioning(runs.output_partitioning().partition_count()),
            EmissionType::Incremental,
            Boundedness::Bounded,
        );
        Self { scan, runs, properties: Arc::new(properties), dynamic: Vec::new(), begun: Arc::default() }
    }
}

impl DisplayAs for ScanExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        let names: Vec<&str> = self.scan.columns.iter().map(Column::name).collect();
        write!(f, "{}: mzpeak={}, columns=[{}]", self.name(), self.scan.table.name(), names.join(", "))
    }
}

impl ExecutionPlan for ScanExec {
    fn name(&self) -> &'static str {
        "MzPeakScanExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        vec![false]
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.runs]
    }

    fn apply_expressions(
        &self,
        visit: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> EngineResult<TreeNodeRecursion>,
    ) -> EngineResult<TreeNodeRecursion> {
        self.dynamic.iter().apply_until_stop(visit)
    }

    /// The filters are offered again to each partition's scan, which only prunes by them.
    fn handle_child_pushdown_result(
        &self,
        _: FilterPushdownPhase,
        offered: ChildPushdownResult,
        _: &ConfigOptions,
    ) -> EngineResult<FilterPushdownPropagation<Plan>> {
        let filters: Vec<_> = offered.parent_filters.into_iter().map(|offer| offer.filter).collect();
        let result = FilterPushdownPropagation::with_parent_pushdown_result(vec![PushedDown::No; filters.len()]);
        let dynamic = [&self.dynamic[..], &filters].concat();
        Ok(result
            .with_updated_node(Arc::new(Self { dynamic, ..Self::new(Arc::clone(&self.scan), Arc::clone(&self.runs)) })))
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> EngineResult<Plan> {
        let Ok([runs]) = <[Plan; 1]>::try_from(children) else {
            return datafusion::common::internal_err!("a scan has one input");
        };
        Ok(Arc::new(Self { dynamic: self.dynamic.clone(), ..Self::new(Arc::clone(&self.scan), runs) }))
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> EngineResult<SendableRecordBatchStream> {
        let scan = Arc::clone(&self.scan);
        let dynamic = self.dynamic.clone();
        let begun = Arc::clone(&self.begun);
        let runs = self.runs.execute(partition, Arc::clone(&context))?;
        let start = async move {
            let io = Io::of_task(&context);
            let source = scan.source(&io, runs).await?;
            let source = source
                .try_pushdown_filters(dynamic, context.session_config().options())?
                .updated_node
                .unwrap_or(source);
            begun.lock().unwrap_or_else(PoisonError::into_inner).insert(partition, Arc::clone(&source));
            source.open(0, context)
        };
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), stream::once(start).try_flatten())))
    }

    /// Our own kind of counter cannot be sent back, so each becomes a plain count.
    fn metrics(&self) -> Option<MetricsSet> {
        let mut set = MetricsSet::new();
        for (partition, source) in self.begun.lock().unwrap_or_else(PoisonError::into_inner).iter() {
            let count = |name: String, value: usize| {
                let count = Count::new();
                count.add(value);
                MetricValue::Count { name: name.into(), count }
            };
            let measured = source.metrics().clone_inner();
            let measured = measured.iter().map(|metric| match metric.value() {
                custom @ MetricValue::Custom { .. } => count(custom.name().to_owned(), custom.as_usize()),
                plain => plain.clone(),
            });
            measured.for_each(|value| set.push(Arc::new(Metric::new(value, Some(*partition)))));
        }
        Some(set)
    }
}
