//! The window join as an operator.

use std::fmt;
use std::sync::Arc;

use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::error::{DataFusionError, Result as EngineResult};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{Distribution, EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet, MetricsSet};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, InputDistributionRequirements, PlanProperties,
};
use futures::{StreamExt, TryStreamExt, stream};
use tokio::sync::OnceCell;

use super::join::WindowJoin;
use super::probe::Probe;
use super::targets::Targets;
use crate::base::error::{Error, Result};

type Plan = Arc<dyn ExecutionPlan>;

/// Joins `points` to `targets` in one pass over the points.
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
        let join = Arc::clone(&self.join);
        let collected = Arc::clone(&self.collected);
        let targets = Arc::clone(&self.targets);
        let points = Arc::clone(&self.points);
        let start = async move {
            let partitions = points.output_partitioning().partition_count();
            let targets = collected
                .get_or_init(|| Targets::collect(&join, targets, Arc::clone(&context), partitions))
                .await
                .clone()?;
            // Only now, so that the scan finds the windows in their scan_windows.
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
