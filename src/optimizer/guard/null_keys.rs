//! Keeps joins on `IS NOT DISTINCT FROM` apart from joins on `=`.
//!
//! A join has one setting for whether NULL keys are equal. Two of DataFusion's rules move keys into
//! or out of such a join without regard to it.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNodeRecursion};
use datafusion::common::{JoinType, NullEquality};
use datafusion::error::Result;
use datafusion::logical_expr::LogicalPlan;
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};

type Rule = Arc<dyn OptimizerRule + Send + Sync>;

/// `rule`, guarded if it is one of the two.
pub(super) fn guard(rule: Rule) -> Rule {
    let is_unsound = match rule.name() {
        "extract_equijoin_predicate" => matches_nulls,
        "eliminate_cross_join" => has_inner_join_that_matches_nulls,
        _ => return rule,
    };
    Arc::new(Guarded { rule, is_unsound })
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

/// A rule that passes over the plans for which it is unsound.
#[derive(Debug)]
struct Guarded {
    rule: Rule,
    is_unsound: fn(&LogicalPlan) -> bool,
}

impl OptimizerRule for Guarded {
    fn name(&self) -> &str {
        self.rule.name()
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        self.rule.apply_order()
    }

    fn rewrite(&self, plan: LogicalPlan, config: &dyn OptimizerConfig) -> Result<Transformed<LogicalPlan>> {
        if (self.is_unsound)(&plan) { Ok(Transformed::no(plan)) } else { self.rule.rewrite(plan, config) }
    }
}
