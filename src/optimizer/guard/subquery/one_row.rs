//! Correlated aggregates without `GROUP BY`, below `EXISTS` or `IN`.
//!
//! Such an aggregate has a row even where nothing matches, which DataFusion's semi join loses
//! (apache/datafusion#24960). Its scalar subqueries keep that row, so each aggregate becomes one.

use datafusion::common::DFSchema;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::error::Result;
use datafusion::logical_expr::{Aggregate, Expr, FetchType, Limit, LogicalPlan, SkipType, Subquery, lit, when};

use super::parts::{as_subquery, is_correlated};

/// The row of such a subquery, as expressions in the query around it.
pub(super) struct OneRow {
    values: Vec<Expr>,
    /// What `HAVING` asks of the row.
    condition: Expr,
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

    /// The value of `operand IN`.
    pub(super) fn holds(mut self, operand: Expr) -> Result<Expr> {
        when(self.condition, operand.eq(self.values.swap_remove(0))).otherwise(lit(false))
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
