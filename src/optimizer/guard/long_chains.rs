//! Balances long chains of `OR` and `AND`.
//!
//! SQL parses `a OR b OR c ...` into a tree as deep as the chain is long, and several of
//! DataFusion's passes walk the whole subtree at each level. On a balanced tree they are near linear.

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::error::Result;
use datafusion::logical_expr::{BinaryExpr, Expr, LogicalPlan, Operator, binary_expr};
use datafusion::optimizer::AnalyzerRule;

use super::rewrite::rewrite_expressions;

/// Shorter chains stay as they were written.
const LONG: usize = 16;

/// The rule. It comes before types are checked, which is one of those passes.
#[derive(Debug)]
pub(super) struct BalanceLongChains;

impl AnalyzerRule for BalanceLongChains {
    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        let is_long = |part: &Expr| long_chain(part).is_some();
        let in_node = |node| rewrite_expressions(node, is_long, |expr| expr.transform_down(|part| Ok(balance(part))));
        plan.transform_up_with_subqueries(in_node).data()
    }

    fn name(&self) -> &'static str {
        "mzpeak_balance_long_chains"
    }
}

/// The operator of the long chain that ends in `expr`.
fn long_chain(mut expr: &Expr) -> Option<Operator> {
    let Expr::BinaryExpr(BinaryExpr { op: chained @ (Operator::Or | Operator::And), .. }) = expr else { return None };
    for _ in 0..LONG {
        match expr {
            Expr::BinaryExpr(BinaryExpr { left, op, .. }) if op == chained => expr = left,
            _ => return None,
        }
    }
    Some(*chained)
}

/// The operands keep their order, so that an earlier one still guards a later one.
fn balance(mut expr: Expr) -> Transformed<Expr> {
    let Some(chained) = long_chain(&expr) else { return Transformed::no(expr) };
    let mut operands = Vec::new();
    let first = loop {
        match expr {
            Expr::BinaryExpr(BinaryExpr { left, op, right }) if op == chained => {
                operands.push(*right);
                expr = *left;
            }
            first => break first,
        }
    };
    operands.push(first);
    operands.reverse();
    Transformed::yes(join_halves(operands, chained))
}

/// `operands` is not empty.
fn join_halves(mut operands: Vec<Expr>, op: Operator) -> Expr {
    if operands.len() == 1 {
        return operands.remove(0);
    }
    let second_half = operands.split_off(operands.len() / 2);
    binary_expr(join_halves(operands, op), op, join_halves(second_half, op))
}
