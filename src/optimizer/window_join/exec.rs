//! The window join as an operator.

use std::fmt;
use std::sync::Arc;

use datafusion::common::Statistics;
use datafusion::common::tree_node::{TreeNodeIterator, TreeNodeRecursion};
use datafusion::error::{DataFusionError, Result as EngineResult};
use datafusion::execution::memory_pool::MemoryConsumer;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{Distribution, EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::joins::utils::JoinFilter;
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet, MetricsSet};
use datafusion::physical_plan::projection::{EmbeddedProjection, ProjectionExec, try_embed_projection};
use datafusion::physical_plan::statistics::{ChildStats, StatisticsArgs};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, InputDistributionRequirements,
    PlanProperties, execute_stream,
};
use futures::{StreamExt, TryStreamExt, stream};
use tokio::sync::OnceCell;

use super::join::{KeptRows, WindowJoin};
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

impl EmbeddedProjection for WindowJoinExec {
    fn with_projection(&self, kept: Option<Vec<usize>>) -> EngineResult<Self> {
        let mut join = WindowJoin::clone(&self.join);
        if let Some(kept) = kept {
            join.output = kept.iter().map(|&column| join.output[column].clone()).collect();
            join.schema = Arc::new(join.schema.project(&kept)?);
        }
        Ok(Self::new(Arc::new(join), Arc::clone(&self.targets), Arc::clone(&self.points)))
    }
}

impl DisplayAs for WindowJoinExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        let join = &self.join;
        write!(f, "WindowJoinExec: keeps={:?}", join.keeps)?;
        join.keys.iter().try_for_each(|key| write!(f, ", on={} = {}", key.of_targets, key.of_points))?;
        join.value.iter().try_for_each(|value| write!(f, ", search={value}"))?;
        join.filter.iter().try_for_each(|filter| write!(f, ", filter={}", filter.expression()))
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
        // A join is shuffled only in a finished plan, which has the shuffles.
        let targets =
            if self.join.is_shuffled { Distribution::UnspecifiedDistribution } else { Distribution::SinglePartition };
        InputDistributionRequirements::new(vec![targets, Distribution::UnspecifiedDistribution])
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
        let keys = self.join.keys.iter().flat_map(|key| [&key.of_targets, &key.of_points]);
        keys.chain(self.join.filter.iter().map(JoinFilter::expression)).apply_until_stop(visit)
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
            let memory = MemoryConsumer::new("WindowJoin").register(context.memory_pool());
            let (targets, place) = if join.is_shuffled {
                (Targets::collect(&join, targets.execute(partition, Arc::clone(&context))?, memory, 1).await?, 0)
            } else {
                let partitions = points.output_partitioning().partition_count();
                let collect = async || {
                    Targets::collect(&join, execute_stream(targets, Arc::clone(&context))?, memory, partitions).await
                };
                (collected.get_or_init(collect).await.clone()?, partition)
            };
            // Only now, so that the scan finds what the targets have handed down.
            let batch_size = context.session_config().batch_size();
            let probe = Probe::new(join, targets, place, batch_size, points.execute(partition, context)?);
            Ok::<_, Error>(stream::try_unfold(probe, |mut probe| async {
                Ok::<_, Error>(probe.next_batch().await?.map(|batch| (batch, probe)))
            }))
        };
        let baseline = BaselineMetrics::new(&self.metrics, partition);
        let batches =
            stream::once(start).try_flatten().inspect_ok(move |batch| baseline.record_output(batch.num_rows()));
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches.map_err(DataFusionError::from).fuse())))
    }

    fn try_swapping_with_projection(&self, projection: &ProjectionExec) -> EngineResult<Option<Plan>> {
        try_embed_projection(projection, self)
    }

    fn child_stats_requests(&self, partition: Option<usize>) -> Vec<ChildStats> {
        vec![ChildStats::At(None), ChildStats::At(partition)]
    }

    /// As many rows as the side that it follows, so that a join above does not collect it for being small.
    fn statistics_from_inputs(&self, inputs: &[Arc<Statistics>], _: &StatisticsArgs) -> EngineResult<Arc<Statistics>> {
        let follows_targets = matches!(self.join.keeps, KeptRows::MatchedTargets | KeptRows::LoneTargets);
        let rows = inputs[usize::from(!follows_targets)].num_rows.to_inexact();
        let bytes = rows.map(|rows| rows.saturating_mul(8 * self.join.output.len().max(1)));
        Ok(Arc::new(Statistics::new_unknown(&self.schema()).with_num_rows(rows).with_total_byte_size(bytes)))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.metrics.clone_inner())
    }
}
