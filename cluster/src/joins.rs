//! Joins that stay right when their partitions run in separate processes.
//!
//! A join that shares one build side among partitions cannot tell, in any one of them, which of
//! that side's rows matched nowhere. [`SplitSharedJoins`] plans around that. And Ballista changes
//! the mode and the sides of the joins that it recognizes, after the operators above have come to
//! rely on their order and partitioning, so each join travels inside a [`SealedJoinExec`].

use std::fmt;
use std::sync::Arc;

use datafusion::common::JoinType;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode, TreeNodeRecursion};
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{Distribution, OrderingRequirements, PhysicalExpr};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use datafusion::physical_plan::joins::{CrossJoinExec, HashJoinExec, NestedLoopJoinExec, PartitionMode};
use datafusion::physical_plan::metrics::MetricsSet;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, InputDistributionRequirements, PlanProperties,
    replace_children_if_necessary,
};
use datafusion_mzpeak::distributed::{guard_nested_loop, push_down_dynamic_filters};

use crate::Plan;

/// Whether the rows that a join gives for a partition depend on that partition's probe side alone.
fn follows_probe_side(ty: JoinType) -> bool {
    matches!(ty, JoinType::Inner | JoinType::Right | JoinType::RightSemi | JoinType::RightAnti | JoinType::RightMark)
}

/// Makes the other joins shuffle both sides by their keys, or where that cannot be, run in one task.
/// It comes after the choice of sides and before partitioning.
#[derive(Debug)]
pub struct SplitSharedJoins;

impl PhysicalOptimizerRule for SplitSharedJoins {
    fn optimize(&self, plan: Plan, _: &ConfigOptions) -> Result<Plan> {
        let split = |plan: Plan| {
            let hash = plan.downcast_ref::<HashJoinExec>();
            let nested = plan.downcast_ref::<NestedLoopJoinExec>();
            if hash.is_some_and(|join| join.null_aware)
                || nested.is_some_and(|join| !follows_probe_side(*join.join_type()))
            {
                return Ok(Transformed::yes(SealedJoinExec::around(plan, true)));
            }
            match hash.filter(|join| !follows_probe_side(*join.join_type())) {
                Some(join) => {
                    join.builder().with_partition_mode(PartitionMode::Partitioned).build_exec().map(Transformed::yes)
                }
                None => Ok(Transformed::no(plan)),
            }
        };
        plan.transform_up(split).data()
    }

    fn name(&self) -> &'static str {
        "mzpeak_split_shared_joins"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

/// Seals the remaining joins of a finished plan.
pub fn seal(plan: Plan) -> Result<Plan> {
    let seal = |plan: Plan| {
        if !(plan.is::<HashJoinExec>() || plan.is::<NestedLoopJoinExec>() || plan.is::<CrossJoinExec>()) {
            return Ok(Transformed::no(plan));
        }
        let mut children: Vec<Plan> = plan.children().into_iter().cloned().collect();
        // A shared side gets a stage of its own, so that it is read once and is the same for all tasks.
        if is_whole(plan.input_distribution_requirements().child_distribution(0))
            && !children[0].is::<CoalescePartitionsExec>()
        {
            children[0] = Arc::new(CoalescePartitionsExec::new(Arc::clone(&children[0])));
        }
        Ok(Transformed::yes(SealedJoinExec::around(replace_children_if_necessary(plan, children)?, false)))
    };
    plan.transform_up(seal).data()
}

/// Lets the joins of one task that have their whole build side prune the scans on their probe side.
pub fn prune_within_task(plan: Plan, config: &ConfigOptions) -> Result<Plan> {
    let unseal = |plan: Plan| {
        let join =
            plan.downcast_ref::<SealedJoinExec>().filter(|sealed| !sealed.is_one_task).map(|sealed| &sealed.join);
        let is_shared = |join: &&Plan| {
            join.downcast_ref::<HashJoinExec>().is_some_and(|join| *join.partition_mode() == PartitionMode::CollectLeft)
        };
        Ok(join.filter(is_shared).cloned().map_or(Transformed::no(plan), Transformed::yes))
    };
    let unsealed = Arc::clone(&plan).transform_up(unseal)?;
    let mut config = config.clone();
    if !unsealed.transformed {
        return Ok(plan);
    }
    config.optimizer.enable_topk_dynamic_filter_pushdown = false;
    config.optimizer.enable_aggregate_dynamic_filter_pushdown = false;
    push_down_dynamic_filters(unsealed.data, &config)
}

/// Keeps `plan` from spilling if it is a nested-loop join, sealed or not.
pub fn guard(plan: Plan) -> Result<Plan> {
    match plan.downcast_ref::<SealedJoinExec>() {
        Some(sealed) => Ok(SealedJoinExec::around(guard_nested_loop(Arc::clone(&sealed.join))?, sealed.is_one_task)),
        None => guard_nested_loop(plan),
    }
}

/// Applies [`guard`] to every operator of a plan that runs in this process.
pub fn guard_all(plan: Plan) -> Result<Plan> {
    plan.transform_up(|plan| guard(plan).map(Transformed::yes)).data()
}

fn is_whole(distribution: Option<&Distribution>) -> bool {
    matches!(distribution, Some(Distribution::SinglePartition))
}

/// A join under a type that no optimizer knows.
#[derive(Debug)]
pub struct SealedJoinExec {
    pub join: Plan,
    pub is_one_task: bool,
}

impl SealedJoinExec {
    pub fn around(join: Plan, is_one_task: bool) -> Plan {
        Arc::new(Self { join, is_one_task })
    }
}

impl DisplayAs for SealedJoinExec {
    fn fmt_as(&self, style: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        self.join.fmt_as(style, f)
    }
}

impl ExecutionPlan for SealedJoinExec {
    fn name(&self) -> &str {
        self.join.name()
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        self.join.properties()
    }

    /// Ballista gives a task all of an input that must be one partition, and its share of any other.
    /// The shuffles that a partitioned join needs are in place before it is sealed.
    fn input_distribution_requirements(&self) -> InputDistributionRequirements {
        let needs = self.join.input_distribution_requirements();
        let side = |at: usize| match self.is_one_task || is_whole(needs.child_distribution(at)) {
            true => Distribution::SinglePartition,
            false => Distribution::UnspecifiedDistribution,
        };
        InputDistributionRequirements::new(vec![side(0), side(1)])
    }

    fn required_input_ordering(&self) -> Vec<Option<OrderingRequirements>> {
        self.join.required_input_ordering()
    }

    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        vec![false, false]
    }

    fn children(&self) -> Vec<&Plan> {
        self.join.children()
    }

    fn apply_expressions(
        &self,
        visit: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        self.join.apply_expressions(visit)
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> Result<Plan> {
        Ok(Self::around(replace_children_if_necessary(Arc::clone(&self.join), children)?, self.is_one_task))
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        self.join.execute(partition, context)
    }

    fn metrics(&self) -> Option<MetricsSet> {
        self.join.metrics()
    }
}
