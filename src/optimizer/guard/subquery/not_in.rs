//! `IN` and `NOT IN` with NULLs, in terms of `EXISTS`, which has only two values.
//!
//! DataFusion's null-aware join overlooks a correlation (apache/datafusion#25336 and #25347) and a
//! constant operand (#25340), and may miss a NULL that another partition sees (#25076). Below `OR`
//! or `IS NULL` it is not used at all, and unknown becomes false (#25560).

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{DFSchema, ExprSchema, ScalarValue};
use datafusion::error::Result;
use datafusion::functions_aggregate::expr_fn::count;
use datafusion::logical_expr::expr::{Exists, InSubquery};
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlanBuilder, col, lit, when};

use super::parts::{Null, VALUE, as_subquery, is_correlated, with_value_named};

/// `schema` is that of the query around the subquery.
pub(super) fn rewrite(test: InSubquery, null: Null, schema: &DFSchema) -> Result<Expr> {
    let operand_is_nullable = test.expr.nullable(schema)?;
    let value_is_nullable = test.subquery.subquery.schema().field(0).is_nullable();
    let has_nulls = operand_is_nullable || value_is_nullable;
    let is_correlated = is_correlated(&test.subquery.subquery);
    if (null == Null::IsFalse && !test.negated) || !(has_nulls || is_correlated) {
        return Ok(Expr::InSubquery(test));
    }
    let rows = with_value_named(&test.subquery)?;
    let is_equal = col(VALUE).eq(as_outer_reference((*test.expr).clone(), schema)?);
    if null == Null::IsFalse && is_correlated && has_nulls {
        // As one anti join, this can still be planned as a join on windows.
        return Ok(!any(rows.filter(is_equal.is_not_false())?)?);
    }
    let is_found = any(rows.clone().filter(is_equal)?)?;
    let mut is_unknown = lit(false);
    if value_is_nullable {
        is_unknown = is_unknown.or(any(rows.clone().filter(col(VALUE).is_null())?)?);
    }
    if operand_is_nullable {
        is_unknown = is_unknown.or(test.expr.is_null().and(any(rows)?));
    }
    match null {
        Null::IsFalse => Ok((!is_found).and(!is_unknown)),
        Null::IsSeen => when(is_found, lit(!test.negated))
            .when(is_unknown, lit(ScalarValue::Boolean(None)))
            .otherwise(lit(test.negated)),
    }
}

/// Whether there is any of `rows`. Where the outer row plays no part, that is worked out once.
fn any(rows: LogicalPlanBuilder) -> Result<Expr> {
    if is_correlated(rows.plan()) {
        return Ok(Expr::Exists(Exists::new(as_subquery(rows.build()?), false)));
    }
    let counted = rows.limit(0, Some(1))?.aggregate(Vec::<Expr>::new(), [count(lit(1))])?;
    Ok(Expr::ScalarSubquery(as_subquery(counted.build()?)).gt(lit(0_i64)))
}

/// An expression on the columns of `schema`, as a subquery sees it.
fn as_outer_reference(expr: Expr, schema: &DFSchema) -> Result<Expr> {
    let refer = |part: Expr| match part {
        Expr::Column(column) => {
            let field = Arc::clone(schema.field_from_column(&column)?);
            Ok(Transformed::yes(Expr::OuterReferenceColumn(field, column)))
        }
        other => Ok(Transformed::no(other)),
    };
    expr.transform_up(refer).data()
}
