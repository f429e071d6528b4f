//! Keeps joins on `IS NOT DISTINCT FROM` apart from joins on `=`.
//!
//! A join has one setting for whether NULL keys are equal. Two of DataFusion's rules move keys into
//! or out of such a join without regard to it.

use datafusion::common::tree_node::{Transformed, TreeNodeRecursion};
use datafusion::common::{JoinType, NullEquality};
use datafusion::error::Result;
use datafusion::logical_expr::LogicalPlan;
use datafusion::optimizer::{OptimizerConfig, OptimizerRule};

/// The guard of the rule that finds a join's keys among its conditions.
pub(super) fn extract_keys(
    rule: &dyn OptimizerRule,
    plan: LogicalPlan,
    config: &dyn OptimizerConfig,
) -> Result<Transformed<LogicalPlan>> {
    if matches_nulls(&plan) { Ok(Transformed::no(plan)) } else { rule.rewrite(plan, config) }
}

/// The guard of the rule that takes inner joins apart and puts them together anew.
pub(super) fn regroup_joins(
    rule: &dyn OptimizerRule,
    plan: LogicalPlan,
    config: &dyn OptimizerConfig,
) -> Result<Transformed<LogicalPlan>> {
    if has_inner_join_that_matches_nulls(&plan) { Ok(Transformed::no(plan)) } else { rule.rewrite(plan, config) }
}

fn matches_nulls(plan: &LogicalPlan) -> bool {
    matches!(plan, LogicalPlan::Join(join) if join.null_equality == NullEquality::NullEqualsNull)
}

fn has_inner_join_that_matches_nulls(plan: &LogicalPlan) -> bool {
    let look = |step: &LogicalPlan| {
        let is_inner = matches!(step, LogicalPlan::Join(join) if join.join_type == JoinType::Inner);
        Ok(if is_inner && matches_nulls(step) { TreeNodeRecursion::Stop } else { TreeNodeRecursion::Continue })
    };
    !matches!(plan.apply_with_subqueries(look), Ok(TreeNodeRecursion::Continue))
}
