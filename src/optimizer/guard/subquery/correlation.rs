//! Refuses the correlated subqueries that DataFusion would answer wrongly.
//!
//! It makes a join of a subquery by lifting the conditions on the outer row to its top, also past
//! steps whose result depends on them (apache/datafusion#25838, #25283, #25519 and #26544).

use datafusion::common::JoinType;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::error::{DataFusionError, Result};
use datafusion::logical_expr::{Distinct, Expr, FetchType, Join, LogicalPlan};
use datafusion::optimizer::{OptimizerConfig, OptimizerRule};

use super::keys::matches_several_keys;
use super::lateral::subquery_of;
use super::one_row::keeps_first_row;
use super::parts::is_correlated;
use crate::base::error::{UNSUPPORTED_SUBQUERY, bad_usage};

/// What may come next on the way down from the top of a subquery.
#[derive(Clone, Copy)]
struct Allowed {
    /// A `LIMIT` that cannot change whether there is a row, which DataFusion drops.
    limit: bool,
    /// An aggregate without groups, whose row for no input DataFusion restores.
    total: bool,
}

const NEITHER: Allowed = Allowed { limit: false, total: false };

pub(super) fn refuse_unsound(expr: &Expr) -> Result<()> {
    let check = |part: &Expr| {
        let step = match part {
            Expr::Exists(test) => unsound_step(&test.subquery.subquery, Allowed { limit: true, total: false }),
            Expr::ScalarSubquery(subquery) => unsound_step(&subquery.subquery, Allowed { limit: false, total: true }),
            Expr::InSubquery(test) => unsound_step(&test.subquery.subquery, NEITHER),
            Expr::SetComparison(test) => unsound_step(&test.subquery.subquery, NEITHER),
            _ => None,
        };
        refuse(step).map(|()| TreeNodeRecursion::Continue)
    };
    expr.apply(check).map(drop)
}

/// `side` is the right side of a join, which may be `LATERAL`.
pub(super) fn refuse_unsound_lateral(side: &LogicalPlan) -> Result<()> {
    let Some(lateral) = subquery_of(side) else { return Ok(()) };
    // A row that is distinct only by a lifted key would come once for each value of that key.
    let repeats_rows = |step: &LogicalPlan| {
        Ok(matches!(step, LogicalPlan::Distinct(_) | LogicalPlan::Aggregate(_)) && matches_several_keys(step))
    };
    if lateral.subquery.exists(repeats_rows)? {
        bad_usage!("{UNSUPPORTED_SUBQUERY}");
    }
    refuse(unsound_step(&lateral.subquery, Allowed { limit: false, total: true }))
}

/// The guard of the rules that make joins of subqueries. Where they give up, they only miss a column.
pub(crate) fn explain_failure(
    rule: &dyn OptimizerRule,
    plan: LogicalPlan,
    config: &dyn OptimizerConfig,
) -> Result<Transformed<LogicalPlan>> {
    match rule.rewrite(plan, config) {
        Err(error) if matches!(error.find_root(), DataFusionError::SchemaError(..)) => {
            bad_usage!("{UNSUPPORTED_SUBQUERY}")
        }
        outcome => outcome,
    }
}

fn refuse(step: Option<&str>) -> Result<()> {
    let Some(step) = step else { return Ok(()) };
    bad_usage!(
        "a subquery that refers to the outer query below {step} is not supported; \
         write it as a join, or move that condition above it"
    );
}

/// Names the first step that a condition on the outer row cannot be lifted past.
fn unsound_step(plan: &LogicalPlan, allowed: Allowed) -> Option<&'static str> {
    let inputs: Vec<&LogicalPlan> = plan.inputs().into_iter().filter(|input| is_correlated(input)).collect();
    if inputs.is_empty() {
        return None;
    }
    let below = match plan {
        LogicalPlan::Projection(_) | LogicalPlan::SubqueryAlias(_) => allowed,
        LogicalPlan::Filter(_) => Allowed { limit: false, ..allowed },
        LogicalPlan::Limit(limit) if matches!(limit.get_fetch_type(), Ok(FetchType::Literal(Some(0)))) => return None,
        LogicalPlan::Limit(limit) if allowed.limit && keeps_first_row(limit) => allowed,
        LogicalPlan::Limit(_) => return Some("LIMIT or OFFSET"),
        LogicalPlan::Window(_) => return Some("a window function"),
        LogicalPlan::Distinct(Distinct::On(_)) => return Some("DISTINCT ON"),
        LogicalPlan::Aggregate(aggregate) => match &aggregate.group_expr[..] {
            [Expr::GroupingSet(_), ..] => return Some("ROLLUP, CUBE or GROUPING SETS"),
            [] if !allowed.total => return Some("an inner aggregate without GROUP BY"),
            _ => NEITHER,
        },
        LogicalPlan::Join(join) => match unsound_join(join) {
            Some(step) => return Some(step),
            None => NEITHER,
        },
        _ => NEITHER,
    };
    inputs.into_iter().find_map(|input| unsound_step(input, below))
}

fn unsound_join(join: &Join) -> Option<&'static str> {
    let is_padded = match join.join_type {
        JoinType::Left => is_correlated(&join.right),
        JoinType::Right => is_correlated(&join.left),
        JoinType::Full => true,
        _ => false,
    };
    if is_padded {
        return Some("the optional side of an outer join");
    }
    // Once it has met a condition, DataFusion drops every later `LIMIT`.
    let has_limit = join.right.exists(|step| Ok(matches!(step, LogicalPlan::Limit(_)))).unwrap_or(true);
    (is_correlated(&join.left) && has_limit).then_some("a join with a LIMIT on its other side")
}
