//! What the guards of logical plans share.

use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::{Expr, LogicalPlan};

/// Applies `rewrite` to each step, from the leaves up and in subqueries too. The steps above a
/// change get their schemas anew, since a column may have become nullable or ceased to be a key.
pub(super) fn rewrite_steps(
    plan: LogicalPlan,
    rewrite: impl Fn(LogicalPlan) -> Result<Transformed<LogicalPlan>>,
) -> Result<LogicalPlan> {
    let mut has_changed = false;
    let visit = |step: LogicalPlan| {
        let step = rewrite(step)?;
        has_changed |= step.transformed;
        if has_changed { step.data.recompute_schema().map(Transformed::yes) } else { Ok(step) }
    };
    plan.transform_up_with_subqueries(visit).data()
}

/// Applies `rewrite` to each expression of `step` with a part that `is_sought`. The columns that they give keep their names.
pub(super) fn rewrite_expressions(
    step: LogicalPlan,
    is_sought: impl Fn(&Expr) -> bool,
    rewrite: impl Fn(Expr) -> Result<Transformed<Expr>>,
) -> Result<Transformed<LogicalPlan>> {
    let names = NamePreserver::new(&step);
    let under_its_name = |expr: Expr| {
        if !expr.exists(|part| Ok(is_sought(part)))? {
            return Ok(Transformed::no(expr));
        }
        let name = names.save(&expr);
        let expr = rewrite(expr)?;
        Ok(if expr.transformed { Transformed::yes(name.restore(expr.data)) } else { expr })
    };
    step.map_expressions(|expr| match expr {
        Expr::GroupingSet(_) => expr.map_children(under_its_name),
        _ => under_its_name(expr),
    })
}

/// Each column of `plan`.
pub(super) fn columns_of(plan: &LogicalPlan) -> Vec<Expr> {
    plan.schema().columns().into_iter().map(Expr::Column).collect()
}
