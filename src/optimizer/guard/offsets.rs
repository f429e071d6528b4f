//! Gives a `LIMIT` to each `OFFSET` that has none, but for that of the whole query.
//!
//! Without one DataFusion overlooks that the offset picks rows by their order. It drops the sort below it, or moves
//! another sort there (apache/datafusion#26763).

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::error::Result;
use datafusion::logical_expr::{FetchType, Limit, LogicalPlan, SkipType, lit};
use datafusion::optimizer::AnalyzerRule;

/// More rows than any query has, and few enough to add an offset to.
const ALL_ROWS: i64 = i64::MAX >> 8;

/// The rule.
#[derive(Debug)]
pub(super) struct BoundOffsets;

impl AnalyzerRule for BoundOffsets {
    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        let bound_all = |plan: LogicalPlan| plan.transform_up_with_subqueries(bound);
        // A sort with a limit cannot spill to disk, so the last one is spared it.
        if matches!(plan, LogicalPlan::Limit(_)) { plan.map_children(bound_all) } else { bound_all(plan) }.data()
    }

    fn name(&self) -> &'static str {
        "mzpeak_bound_offsets"
    }
}

fn bound(step: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    match step {
        LogicalPlan::Limit(limit) if is_bare_offset(&limit) => {
            Ok(Transformed::yes(LogicalPlan::Limit(Limit { fetch: Some(Box::new(lit(ALL_ROWS))), ..limit })))
        }
        other => Ok(Transformed::no(other)),
    }
}

fn is_bare_offset(limit: &Limit) -> bool {
    matches!(limit.get_fetch_type(), Ok(FetchType::Literal(None)))
        && !matches!(limit.get_skip_type(), Ok(SkipType::Literal(0)))
}
