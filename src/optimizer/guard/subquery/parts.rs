//! What the rewrites of subqueries share.

use std::sync::Arc;

use datafusion::common::Column;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, Subquery};

/// A name for a subquery's column that no column of the query around it has.
pub(super) const VALUE: &str = "__subquery_value";

/// What the place of a condition makes of a NULL.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Null {
    /// In `WHERE`, `HAVING` and `ON`, and below `AND` and `OR` there.
    IsFalse,
    IsSeen,
}

/// The subquery with its one column under the name [`VALUE`].
pub(super) fn with_value_named(subquery: &Subquery) -> Result<LogicalPlanBuilder> {
    let column = Column::from(subquery.subquery.schema().qualified_field(0));
    LogicalPlanBuilder::new_from_arc(Arc::clone(&subquery.subquery)).project([Expr::Column(column).alias(VALUE)])
}

pub(super) fn as_subquery(plan: LogicalPlan) -> Subquery {
    Subquery { outer_ref_columns: plan.all_out_ref_exprs(), subquery: Arc::new(plan), spans: Default::default() }
}

/// Whether `plan` refers to the query around it.
pub(super) fn is_correlated(plan: &LogicalPlan) -> bool {
    !plan.all_out_ref_exprs().is_empty()
}
