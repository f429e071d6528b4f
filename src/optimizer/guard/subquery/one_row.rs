//! Correlated aggregates without `GROUP BY`.
//!
//! Such an aggregate has a row even where nothing matches. DataFusion's semi join loses that row
//! (apache/datafusion#24960). Its scalar subqueries restore it, but lose `HAVING` and any value that
//! turns out to be constant. So each aggregate becomes a bare scalar subquery, and the rest is worked out outside.

use datafusion::common::DFSchema;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::error::Result;
use datafusion::logical_expr::{
    Aggregate, Distinct, Expr, FetchType, Limit, LogicalPlan, Operator, SkipType, Subquery, binary_expr, lit, when,
};

use super::parts::{as_subquery, is_correlated};

/// The row of such a subquery, as expressions in the query around it.
pub(super) struct OneRow {
    pub(super) values: Vec<Expr>,
    /// What `HAVING` asks of the row.
    pub(super) condition: Expr,
}

impl OneRow {
    pub(super) fn of(subquery: &Subquery) -> Result<Option<Self>> {
        if is_correlated(&subquery.subquery) { Self::of_plan(&subquery.subquery) } else { Ok(None) }
    }

    fn of_plan(plan: &LogicalPlan) -> Result<Option<Self>> {
        let input = match plan {
            LogicalPlan::Aggregate(aggregate) if aggregate.group_expr.is_empty() => {
                return Self::of_aggregate(aggregate).map(Some);
            }
            LogicalPlan::Limit(limit) if keeps_first_row(limit) => &limit.input,
            LogicalPlan::Projection(projection) => &projection.input,
            LogicalPlan::Filter(filter) => &filter.input,
            LogicalPlan::SubqueryAlias(alias) => &alias.input,
            LogicalPlan::Distinct(Distinct::All(input)) => input,
            _ => return Ok(None),
        };
        let Some(mut row) = Self::of_plan(input)? else { return Ok(None) };
        if let LogicalPlan::Projection(projection) = plan {
            row.values =
                projection.expr.iter().map(|expr| row.evaluate(expr, input.schema())).collect::<Result<_>>()?;
        } else if let LogicalPlan::Filter(filter) = plan {
            let having = row.evaluate(&filter.predicate, input.schema())?;
            row.condition = row.condition.and(having.is_true());
        }
        Ok(Some(row))
    }

    fn of_aggregate(aggregate: &Aggregate) -> Result<Self> {
        let mut values = Vec::new();
        for call in &aggregate.aggr_expr {
            let alone = Aggregate::try_new(aggregate.input.clone(), Vec::new(), vec![call.clone()])?;
            values.push(Expr::ScalarSubquery(as_subquery(LogicalPlan::Aggregate(alone))));
        }
        Ok(Self { values, condition: lit(true) })
    }

    /// `expr` refers to this row, whose columns are `schema`, and to the query around it.
    fn evaluate(&self, expr: &Expr, schema: &DFSchema) -> Result<Expr> {
        let substitute = |part: Expr| match part {
            Expr::Column(column) => Ok(Transformed::yes(self.values[schema.index_of_column(&column)?].clone())),
            Expr::OuterReferenceColumn(_, column) => Ok(Transformed::yes(Expr::Column(column))),
            Expr::Alias(alias) => Ok(Transformed::yes(*alias.expr)),
            other => Ok(Transformed::no(other)),
        };
        expr.clone().transform_up(substitute).data()
    }

    /// The value of `EXISTS`.
    pub(super) fn exists(self) -> Expr {
        self.condition
    }

    /// The value of a scalar subquery.
    pub(super) fn value(mut self) -> Result<Expr> {
        when(self.condition, self.values.swap_remove(0)).end()
    }

    /// The value of `IN`, `ANY` or `ALL`.
    pub(super) fn compared(mut self, operand: Expr, op: Operator, without_row: bool) -> Result<Expr> {
        when(self.condition, binary_expr(operand, op, self.values.swap_remove(0))).otherwise(lit(without_row))
    }
}

/// Whether `plan` only does arithmetic among its aggregates. DataFusion gets that right, and with one join for all.
pub(super) fn is_plain(plan: &LogicalPlan) -> bool {
    let is_other = |part: &Expr| match part {
        Expr::BinaryExpr(pair) => Ok(!pair.op.is_numerical_operators()),
        other => Ok(!matches!(other, Expr::Alias(_) | Expr::Cast(_) | Expr::Column(_))),
    };
    match plan {
        LogicalPlan::Projection(projection) => {
            projection.expr.iter().all(|expr| !expr.exists(is_other).unwrap_or(true)) && is_plain(&projection.input)
        }
        other => matches!(other, LogicalPlan::Aggregate(_)),
    }
}

pub(super) fn keeps_first_row(limit: &Limit) -> bool {
    matches!(limit.get_skip_type(), Ok(SkipType::Literal(0)))
        && matches!(limit.get_fetch_type(), Ok(FetchType::Literal(None | Some(1..))))
}

/// Whether `plan` has exactly one row, whatever it reads.
pub(super) fn is_certain(plan: &LogicalPlan) -> bool {
    match plan {
        LogicalPlan::Aggregate(aggregate) => aggregate.group_expr.is_empty(),
        LogicalPlan::EmptyRelation(empty) => empty.produce_one_row,
        LogicalPlan::Projection(projection) => is_certain(&projection.input),
        LogicalPlan::SubqueryAlias(alias) => is_certain(&alias.input),
        _ => false,
    }
}
