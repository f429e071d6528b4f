//! Plans in which DataFusion would drop a sort, since it takes its key for constant.

use std::sync::Arc;

use datafusion::common::JoinType;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::error::Result;
use datafusion::physical_expr::expressions::Literal;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::joins::{HashJoinExec, NestedLoopJoinExec, SortMergeJoinExec};
use datafusion::physical_plan::union::UnionExec;
use datafusion::physical_plan::{ExecutionPlan, ExecutionPlanProperties, replace_children_if_necessary};

type Plan = Arc<dyn ExecutionPlan>;

/// The rule. It comes before sorts are placed.
#[derive(Debug)]
pub(super) struct KeepSorts;

impl PhysicalOptimizerRule for KeepSorts {
    fn optimize(&self, plan: Plan, _: &ConfigOptions) -> Result<Plan> {
        let rewrite = |plan: Plan| forget_padded_constants(plan).map(Transformed::yes);
        plan.transform_up(rewrite).data()
    }

    fn name(&self) -> &'static str {
        "mzpeak_keep_sorts"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

/// A column that is constant on the optional side of an outer join is still taken for constant after
/// the join has added NULLs to it. In a union with no rows, nothing is known of it.
fn forget_padded_constants(plan: Plan) -> Result<Plan> {
    let padded = match join_type(&plan) {
        Some(JoinType::Left) => 1..2,
        Some(JoinType::Right) => 0..1,
        Some(JoinType::Full) => 0..2,
        _ => return Ok(plan),
    };
    let mut sides: Vec<Plan> = plan.children().into_iter().cloned().collect();
    for side in &mut sides[padded] {
        if side.equivalence_properties().constants().iter().any(|constant| !constant.expr.is::<Literal>()) {
            *side = UnionExec::try_new(vec![Arc::clone(side), Arc::new(EmptyExec::new(side.schema()))])?;
        }
    }
    replace_children_if_necessary(plan, sides)
}

fn join_type(plan: &Plan) -> Option<JoinType> {
    if let Some(join) = plan.downcast_ref::<HashJoinExec>() {
        return Some(*join.join_type());
    }
    if let Some(join) = plan.downcast_ref::<NestedLoopJoinExec>() {
        return Some(*join.join_type());
    }
    plan.downcast_ref::<SortMergeJoinExec>().map(SortMergeJoinExec::join_type)
}
