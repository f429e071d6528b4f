//! Rewrites the subqueries that DataFusion would turn into wrong joins, or else refuses them.

mod correlation;
mod not_in;
mod one_row;
mod parts;

use datafusion::common::DFSchema;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::error::Result;
use datafusion::logical_expr::expr::{InSubquery, SetComparison};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{BinaryExpr, Expr, LogicalPlan, Operator, Subquery};
use datafusion::optimizer::AnalyzerRule;

use self::one_row::OneRow;
use self::parts::{Null, as_subquery, with_value_named};
use super::rewrite::rewrite_steps;
use super::simplifier::opaque;

/// The rule. It comes after types are coerced.
#[derive(Debug)]
pub(super) struct SoundSubqueries;

impl AnalyzerRule for SoundSubqueries {
    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        rewrite_steps(plan, rewrite_node)
    }

    fn name(&self) -> &'static str {
        "mzpeak_sound_subqueries"
    }
}

fn has_subquery(expr: &Expr) -> Result<bool> {
    use Expr::{Exists, InSubquery, ScalarSubquery, SetComparison};
    expr.exists(|part| Ok(matches!(part, Exists(_) | InSubquery(_) | ScalarSubquery(_) | SetComparison(_))))
}

fn rewrite_node(node: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    if let LogicalPlan::Join(join) = &node {
        correlation::refuse_unsound_lateral(&join.right)?;
    }
    let schema = merge_schema(&node.inputs());
    let names = NamePreserver::new(&node);
    let null = if matches!(node, LogicalPlan::Filter(_) | LogicalPlan::Join(_)) { Null::IsFalse } else { Null::IsSeen };
    node.map_expressions(|expr| {
        if !has_subquery(&expr)? {
            return Ok(Transformed::no(expr));
        }
        let name = names.save(&expr);
        let expr = rewrite(expr, null, &schema)?;
        correlation::refuse_unsound(&expr)?;
        Ok(Transformed::yes(name.restore(expr)))
    })
}

/// `schema` is that of the query around the subqueries in `expr`.
fn rewrite(expr: Expr, null: Null, schema: &DFSchema) -> Result<Expr> {
    let rewrite_operands = |expr: Expr, null: Null| {
        expr.map_children(|operand| rewrite(operand, null, schema).map(Transformed::yes)).data()
    };
    match expr {
        Expr::BinaryExpr(BinaryExpr { op: Operator::And | Operator::Or, .. }) => rewrite_operands(expr, null),
        Expr::Not(negated) => match *negated {
            Expr::InSubquery(test) => rewrite_in(InSubquery { negated: !test.negated, ..test }, null, schema),
            other => Ok(!rewrite(other, Null::IsSeen, schema)?),
        },
        Expr::InSubquery(test) => rewrite_in(test, null, schema),
        Expr::Exists(test) => Ok(match OneRow::of(&test.subquery)? {
            Some(row) if test.negated => !row.exists(),
            Some(row) => row.exists(),
            None => Expr::Exists(test),
        }),
        // `ANY` and `ALL` mistake the subquery's column for an outer one of the same name (apache/datafusion#25273).
        Expr::SetComparison(test) => {
            let subquery = as_subquery(with_value_named(&test.subquery)?.build()?);
            Ok(Expr::SetComparison(SetComparison { subquery, ..test }))
        }
        Expr::ScalarSubquery(subquery) => as_nullable(subquery, schema),
        other => rewrite_operands(other, Null::IsSeen),
    }
}

fn rewrite_in(mut test: InSubquery, null: Null, schema: &DFSchema) -> Result<Expr> {
    *test.expr = rewrite(*test.expr, Null::IsSeen, schema)?;
    match OneRow::of(&test.subquery)? {
        Some(row) if test.negated => Ok(!row.holds(*test.expr)?),
        Some(row) => row.holds(*test.expr),
        None => not_in::rewrite(test, null, schema),
    }
}

/// A scalar subquery without rows is NULL, also where its column cannot be (apache/datafusion#24516).
fn as_nullable(subquery: Subquery, schema: &DFSchema) -> Result<Expr> {
    if one_row::is_certain(&subquery.subquery) {
        return Ok(Expr::ScalarSubquery(subquery));
    }
    opaque(Expr::ScalarSubquery(subquery), schema)
}
