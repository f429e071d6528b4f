//! Warns where DataFusion's parser may have given `IS DISTINCT FROM` too much as its operand.
//!
//! A plan does not show whether there were parentheses, so only [`parse_sql`](crate::parse_sql) can mend that. This is
//! for the hosts that call `SessionContext::sql`.

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::error::Result;
use datafusion::logical_expr::{BinaryExpr, Expr, LogicalPlan, Operator};
use datafusion::optimizer::AnalyzerRule;

/// The rule.
#[derive(Debug)]
pub(crate) struct WarnOfLooseOperands;

impl AnalyzerRule for WarnOfLooseOperands {
    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        let look = |expr: &Expr| {
            if let Expr::BinaryExpr(BinaryExpr {
                op: op @ (Operator::IsDistinctFrom | Operator::IsNotDistinctFrom),
                right,
                ..
            }) = expr
                && let Expr::BinaryExpr(BinaryExpr { op: Operator::And | Operator::Or, .. }) = **right
            {
                log::warn!(
                    "{op} compares with all of '{:.200}'; if it should not, put the comparison in parentheses, \
                     or parse the query with datafusion_mzpeak::parse_sql",
                    right.to_string()
                );
            }
            Ok(TreeNodeRecursion::Continue)
        };
        plan.apply_with_subqueries(|step| step.apply_expressions(|expr| expr.apply(look)))?;
        Ok(plan)
    }

    fn name(&self) -> &'static str {
        "mzpeak_warn_of_loose_operands"
    }
}
