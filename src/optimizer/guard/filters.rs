//! Keeps conditions above the steps that they must not pass.
//!
//! DataFusion moves a condition below a step if the step hands on all of its columns, and so always if it has none.
//! But a total has its row even when no input passes, and `random() < 0.1` must pick rows of the step's result,
//! not of its input.

use std::sync::Arc;

use datafusion::common::tree_node::Transformed;
use datafusion::error::Result;
use datafusion::logical_expr::utils::{conjunction, split_conjunction};
use datafusion::logical_expr::{Expr, Filter, LogicalPlan};
use datafusion::optimizer::{OptimizerConfig, OptimizerRule};

/// The guard of the rule that moves conditions down.
pub(super) fn push_down(
    rule: &dyn OptimizerRule,
    plan: LogicalPlan,
    config: &dyn OptimizerConfig,
) -> Result<Transformed<LogicalPlan>> {
    // The rule takes filters that follow one another as one.
    let mut conditions = Vec::new();
    let mut below = &plan;
    while let LogicalPlan::Filter(filter) = below {
        conditions.extend(split_conjunction(&filter.predicate));
        below = &filter.input;
    }
    if may_have_total(below) {
        return Ok(Transformed::no(plan));
    }
    if !(mixes_rows(below) && conditions.iter().any(|condition| condition.is_volatile())) {
        return rule.rewrite(plan, config);
    }
    // The steady conditions get a filter of their own, to which the optimizer comes next.
    let (volatile, steady): (Vec<Expr>, Vec<Expr>) = conditions.into_iter().cloned().partition(Expr::is_volatile);
    let split = filtered(filtered(below.clone(), steady)?, volatile)?;
    Ok(if split == plan { Transformed::no(plan) } else { Transformed::yes(split) })
}

fn may_have_total(plan: &LogicalPlan) -> bool {
    matches!(plan, LogicalPlan::Aggregate(aggregate) if matches!(aggregate.group_expr[..], [] | [Expr::GroupingSet(_), ..]))
}

/// Whether a row of the result may come from several of the input, or the other way round.
fn mixes_rows(plan: &LogicalPlan) -> bool {
    use LogicalPlan::{Aggregate, Distinct, Join, Unnest, Window};
    matches!(plan, Aggregate(_) | Distinct(_) | Join(_) | Unnest(_) | Window(_))
}

fn filtered(plan: LogicalPlan, conditions: Vec<Expr>) -> Result<LogicalPlan> {
    match conjunction(conditions) {
        Some(condition) => Ok(LogicalPlan::Filter(Filter::try_new(condition, Arc::new(plan))?)),
        None => Ok(plan),
    }
}
