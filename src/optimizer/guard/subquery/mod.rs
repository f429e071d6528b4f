//! Rewrites the subqueries that DataFusion would turn into wrong joins, or else refuses them.

mod correlation;
mod keys;
mod lateral;
mod not_in;
mod one_row;
mod parts;

use datafusion::common::DFSchema;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::error::Result;
use datafusion::logical_expr::expr::{InSubquery, SetComparison, SetQuantifier};
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{BinaryExpr, Expr, LogicalPlan, Operator, Subquery};
use datafusion::optimizer::AnalyzerRule;

pub(super) use self::correlation::explain_failure;
use self::one_row::OneRow;
use self::parts::{Null, as_subquery, is_correlated, with_value_named};
use super::rewrite::{rewrite_expressions, rewrite_steps};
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

fn is_subquery(expr: &Expr) -> bool {
    use Expr::{Exists, InSubquery, ScalarSubquery, SetComparison};
    matches!(expr, Exists(_) | InSubquery(_) | ScalarSubquery(_) | SetComparison(_))
}

fn rewrite_node(node: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let node = match node {
        LogicalPlan::Join(join) => {
            correlation::refuse_unsound_lateral(&join.right)?;
            lateral::as_columns(&join)?.map_or_else(|| Transformed::no(LogicalPlan::Join(join)), Transformed::yes)
        }
        LogicalPlan::Subquery(subquery) if is_correlated(&subquery.subquery) => {
            Transformed::yes(LogicalPlan::Subquery(keys::make_liftable(subquery)?))
        }
        other => Transformed::no(other),
    };
    node.transform_data(rewrite_subqueries)
}

fn rewrite_subqueries(node: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let schema = merge_schema(&node.inputs());
    let null = if matches!(node, LogicalPlan::Filter(_) | LogicalPlan::Join(_)) { Null::IsFalse } else { Null::IsSeen };
    rewrite_expressions(node, is_subquery, |expr| {
        let expr = rewrite(expr, null, &schema)?;
        correlation::refuse_unsound(&expr)?;
        Ok(Transformed::yes(expr))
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
        Expr::SetComparison(test) => rewrite_any_or_all(test, schema),
        Expr::ScalarSubquery(subquery) if one_row::is_plain(&subquery.subquery) => as_nullable(subquery, schema),
        Expr::ScalarSubquery(subquery) => match OneRow::of(&subquery)? {
            Some(row) => row.value(),
            None => as_nullable(subquery, schema),
        },
        other => rewrite_operands(other, Null::IsSeen),
    }
}

fn rewrite_in(mut test: InSubquery, null: Null, schema: &DFSchema) -> Result<Expr> {
    *test.expr = rewrite(*test.expr, Null::IsSeen, schema)?;
    match OneRow::of(&test.subquery)? {
        Some(row) if test.negated => Ok(!row.compared(*test.expr, Operator::Eq, false)?),
        Some(row) => row.compared(*test.expr, Operator::Eq, false),
        None => not_in::rewrite(test, null, schema),
    }
}

fn rewrite_any_or_all(mut test: SetComparison, schema: &DFSchema) -> Result<Expr> {
    *test.expr = rewrite(*test.expr, Null::IsSeen, schema)?;
    if let Some(row) = OneRow::of(&test.subquery)? {
        return row.compared(*test.expr, test.op, test.quantifier == SetQuantifier::All);
    }
    // DataFusion mistakes the subquery's column for an outer one of the same name (apache/datafusion#25273).
    let subquery = as_subquery(with_value_named(&test.subquery)?.build()?);
    Ok(Expr::SetComparison(SetComparison { subquery, ..test }))
}

/// A scalar subquery without rows is NULL, also where its column cannot be (apache/datafusion#24516).
fn as_nullable(subquery: Subquery, schema: &DFSchema) -> Result<Expr> {
    if one_row::is_certain(&subquery.subquery) {
        return Ok(Expr::ScalarSubquery(subquery));
    }
    opaque(Expr::ScalarSubquery(subquery), schema)
}
