//! `LATERAL` joins with an aggregate that has no `GROUP BY`, as columns of scalar subqueries.

use std::sync::Arc;

use datafusion::common::JoinType;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, Join, LogicalPlan, LogicalPlanBuilder, Subquery, lit, when};

use super::one_row::{OneRow, is_plain};
use crate::optimizer::guard::rewrite::columns_of;

/// The subquery of the right side of a join, if that is `LATERAL`.
pub(super) fn subquery_of(side: &LogicalPlan) -> Option<&Subquery> {
    match side {
        LogicalPlan::SubqueryAlias(alias) => subquery_of(&alias.input),
        LogicalPlan::Subquery(lateral) => Some(lateral),
        _ => None,
    }
}

/// What gives the rows of `join`, unless DataFusion's own plan will do.
pub(super) fn as_columns(join: &Join) -> Result<Option<LogicalPlan>> {
    let Some(subquery) = subquery_of(&join.right) else { return Ok(None) };
    if !matches!(join.join_type, JoinType::Inner | JoinType::Left) || is_plain(&subquery.subquery) {
        return Ok(None);
    }
    let Some(row) = OneRow::of(subquery)? else { return Ok(None) };
    let right = join.right.schema();
    let with_values = |part: Expr| match part.try_as_col().and_then(|column| right.maybe_index_of_column(column)) {
        Some(at) => Ok(Transformed::yes(row.values[at].clone())),
        None => Ok(Transformed::no(part)),
    };
    let on = join.on.iter().map(|(left, right)| left.clone().eq(right.clone())).chain(join.filter.clone());
    let on = on.reduce(Expr::and).unwrap_or(lit(true)).transform_up(with_values).data()?;
    let is_joined = row.condition.and(on);

    let mut rows = LogicalPlanBuilder::new_from_arc(Arc::clone(&join.left));
    let mut columns = columns_of(&join.left);
    for (mut value, (table, field)) in row.values.into_iter().zip(right.iter()) {
        if join.join_type == JoinType::Left {
            value = when(is_joined.clone(), value).end()?;
        }
        columns.push(value.alias_qualified(table.cloned(), field.name()));
    }
    if join.join_type == JoinType::Inner {
        rows = rows.filter(is_joined)?;
    }
    rows.project(columns)?.build().map(Some)
}
