//! The walk over a logical plan that the guards share.

use datafusion::common::tree_node::{Transformed, TransformedResult};
use datafusion::error::Result;
use datafusion::logical_expr::LogicalPlan;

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
