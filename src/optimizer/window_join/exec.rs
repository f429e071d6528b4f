//! The window join as an operator, and the collecting of its targets.

use std::fmt;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};

use datafusion::arrow::array::{Array, RecordBatch, new_null_array};
use datafusion::arrow::compute::concat_batches;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::JoinSide;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::error::{DataFusionError, Result as EngineResult};
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryReservation};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{Distribution, EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::joins::utils::{ColumnIndex, JoinFilter};
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet, MetricsSet};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, InputDistributionRequirements,
    PlanProperties, execute_stream,
};
use futures::{StreamExt, TryStreamExt, stream};
use tokio::sync::OnceCell;

use super::matcher::Matcher;
use super::probe::Probe;
use crate::archive::floats;
use crate::error::{Error, Result, bad_usage};
use crate::scan::{Window, WindowSlot, around};

type Plan = Arc<dyn ExecutionPlan>;

/// Which rows a join gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Keeps {
    Pairs,
    PairsAndLoneTargets,
    MatchedTargets,
    LoneTargets,
    MatchedPoints,
}

/// A limit on the points' value, as an expression on the targets' columns in the join's filter.
#[derive(Debug, Clone)]
pub(crate) enum Bound {
    Low(Arc<dyn PhysicalExpr>),
    High(Arc<dyn PhysicalExpr>),
    Around { centre: Arc<dyn PhysicalExpr>, tolerance: Arc<dyn PhysicalExpr> },
}

#[derive(Debug, Clone)]
pub(crate) struct WindowJoin {
    pub(crate) keeps: Keeps,
    /// The side that the points had in the join that this one replaces.
    pub(crate) points_side: JoinSide,
    /// The column of the points that the windows bound.
    pub(crate) value: usize,
    pub(crate) bounds: Vec<Bound>,
    /// Whether the condition is nothing but bounds that include their ends.
    pub(crate) is_only_bounds: bool,
    /// The whole condition. Windows only propose pairs; this decides.
    pub(crate) filter: JoinFilter,
    pub(crate) output: Vec<ColumnIndex>,
    pub(crate) schema: SchemaRef,
    pub(crate) slot: WindowSlot,
}

/// The collected side of a join, which all partitions share.
#[derive(Debug)]
pub(super) struct Targets {
    pub(super) batch: RecordBatch,
    pub(super) matcher: Matcher,
    /// Whether every pair that the matcher proposes is sure to pass the filter.
    pub(super) is_exact: bool,
    pub(super) matched: Vec<AtomicBool>,
    /// Which partitions are done in the current execution.
    finished: Mutex<Vec<bool>>,
    _reservation: MemoryReservation,
}

impl Targets {
    /// Notes that `partition` is done, and returns whether it is the last, which gives the rows that
    /// depend on all of them. Another execution then begins anew, and finds the same matches.
    pub(super) fn finish(&self, partition: usize) -> bool {
        let mut finished = self.finished.lock().unwrap_or_else(PoisonError::into_inner);
        finished[partition] = true;
        let is_last = finished.iter().all(|&is_done| is_done);
        if is_last {
            finished.fill(false);
        }
        is_last
    }
}

impl WindowJoin {
    async fn collect(&self, targets: Plan, context: Arc<TaskContext>, partitions: usize) -> Result<Arc<Targets>> {
        let reservation = MemoryConsumer::new("WindowJoin").register(context.memory_pool());
        let (schema, mut batches) = (targets.schema(), Vec::new());
        let mut stream = execute_stream(targets, context)?;
        while let Some(batch) = stream.try_next().await? {
            reservation.try_grow(batch.get_array_memory_size() + batch.num_rows() * Matcher::BYTES_PER_WINDOW)?;
            batches.push(batch);
        }
        let batch = concat_batches(&schema, &batches)?;
        if batch.num_rows() > u32::MAX as usize {
            bad_usage!("a join cannot have {} windows", batch.num_rows());
        }
        let windows = self.windows(&batch)?;
        // NaN leaves a window open, and SQL has its own order for that and for the two zeros.
        let is_plain =
            |window: &Window| window.low > window.high || (window.low.is_normal() && window.high.is_normal());
        let is_exact = self.is_only_bounds && self.bounds.len() == 2 && windows.iter().all(is_plain);
        self.slot.set(windows.iter().copied().collect());
        let matched = windows.iter().map(|_| AtomicBool::new(false)).collect();
        Ok(Arc::new(Targets {
            batch,
            matcher: Matcher::new(&windows),
            is_exact,
            matched,
            finished: Mutex::new(vec![false; partitions]),
            _reservation: reservation,
        }))
    }

    /// For each target, a window that holds every value that can match it.
    pub(crate) fn windows(&self, targets: &RecordBatch) -> Result<Vec<Window>> {
        let rows = targets.num_rows();
        let sources = self.filter.column_indices().iter().zip(self.filter.schema().fields());
        let columns = sources.map(|(source, field)| match source.side == self.points_side {
            true => new_null_array(field.data_type(), rows),
            false => Arc::clone(targets.column(source.index)),
        });
        let batch = RecordBatch::try_new(Arc::clone(self.filter.schema()), columns.collect())?;
        let evaluate = |expr: &Arc<dyn PhysicalExpr>| floats(&expr.evaluate(&batch)?.into_array(rows)?);
        let mut windows = vec![Window::ALL; rows];
        for bound in &self.bounds {
            let (first, second) = match bound {
                Bound::Low(limit) | Bound::High(limit) => evaluate(limit).map(|limit| (limit.clone(), limit))?,
                Bound::Around { centre, tolerance } => (evaluate(centre)?, evaluate(tolerance)?),
            };
            for (row, window) in windows.iter_mut().enumerate() {
                let limit = match bound {
                    _ if first.is_null(row) || second.is_null(row) => {
                        Window { low: f64::INFINITY, high: f64::NEG_INFINITY }
                    }
                    Bound::Low(_) => Window { low: first.value(row), ..Window::ALL },
                    Bound::High(_) => Window { high: first.value(row), ..Window::ALL },
                    Bound::Around { .. } => around(first.value(row), second.value(row)),
                };
                // `max` and `min` pass over a NaN, which leaves it to the filter.
                *window = Window { low: window.low.max(limit.low), high: window.high.min(limit.high) };
            }
        }
        Ok(windows)
    }
}

#[derive(Debug)]
pub(crate) struct WindowJoinExec {
    pub(crate) join: Arc<WindowJoin>,
    pub(crate) targets: Plan,
    pub(crate) points: Plan,
    collected: Arc<OnceCell<Result<Arc<Targets>>>>,
    properties: Arc<PlanProperties>,
    metrics: ExecutionPlanMetricsSet,
}

impl WindowJoinExec {
    pub(crate) fn new(join: Arc<WindowJoin>, targets: Plan, points: Plan) -> Self {
        let partitioning = Partitioning::UnknownPartitioning(points.output_partitioning().partition_count());
        let properties = PlanProperties::new(
            EquivalenceProperties::new(Arc::clone(&join.schema)),
            partitioning,
            EmissionType::Both,
            Boundedness::Bounded,
        );
        Self {
            join,
            targets,
            points,
            collected: Arc::default(),
            properties: Arc::new(properties),
            metrics: ExecutionPlanMetricsSet::new(),
        }
    }
}

impl DisplayAs for WindowJoinExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "WindowJoinExec: keeps={:?}, filter={}", self.join.keeps, self.join.filter.expression())
    }
}

impl ExecutionPlan for WindowJoinExec {
    fn name(&self) -> &'static str {
        "WindowJoinExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn input_distribution_requirements(&self) -> InputDistributionRequirements {
        InputDistributionRequirements::new(vec![Distribution::SinglePartition, Distribution::UnspecifiedDistribution])
    }

    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        vec![false, false]
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.targets, &self.points]
    }

    fn apply_expressions(
        &self,
        visit: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> EngineResult<TreeNodeRecursion>,
    ) -> EngineResult<TreeNodeRecursion> {
        visit(self.join.filter.expression())
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> EngineResult<Plan> {
        let Ok([targets, points]) = <[Plan; 2]>::try_from(children) else {
            return datafusion::common::internal_err!("a join has two inputs");
        };
        Ok(Arc::new(Self::new(Arc::clone(&self.join), targets, points)))
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> EngineResult<SendableRecordBatchStream> {
        let (join, collected) = (Arc::clone(&self.join), Arc::clone(&self.collected));
        let (targets, points) = (Arc::clone(&self.targets), Arc::clone(&self.points));
        let start = async move {
            let partitions = points.output_partitioning().partition_count();
            let targets =
                collected.get_or_init(|| join.collect(targets, Arc::clone(&context), partitions)).await.clone()?;
            // Only now, so that the scan finds the windows in their slot.
            let batch_size = context.session_config().batch_size();
            let probe = Probe::new(join, targets, partition, batch_size, points.execute(partition, context)?);
            Ok::<_, Error>(stream::try_unfold(probe, |mut probe| async {
                Ok::<_, Error>(probe.next_batch().await?.map(|batch| (batch, probe)))
            }))
        };
        let baseline = BaselineMetrics::new(&self.metrics, partition);
        let batches =
            stream::once(start).try_flatten().inspect_ok(move |batch| baseline.record_output(batch.num_rows()));
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches.map_err(DataFusionError::from).fuse())))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.metrics.clone_inner())
    }
}
