//! Which conditions can raise an error.
//!
//! Pruning tries a condition on every run and spectrum, also on those that have no rows in the
//! table. An error there is not the query's, so such a condition only prunes, and DataFusion
//! applies it to the rows.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::common::tree_node::TreeNode;
use datafusion::logical_expr::{BinaryExpr, Expr, Operator};

use crate::scan::columns::Column;

/// False only if no values of `columns` can make `condition` fail.
pub(crate) fn may_fail(condition: &Expr, columns: &[Column]) -> bool {
    condition.exists(|part| Ok(!is_total(part, columns))).unwrap_or(true)
}

/// Whether one step of an expression has a value for all values of its operands.
fn is_total(step: &Expr, columns: &[Column]) -> bool {
    match step {
        Expr::Column(_) | Expr::Literal(..) | Expr::Not(_) | Expr::Between(_) | Expr::InList(_) => true,
        Expr::IsNull(_) | Expr::IsTrue(_) | Expr::IsFalse(_) | Expr::IsUnknown(_) => true,
        Expr::IsNotNull(_) | Expr::IsNotTrue(_) | Expr::IsNotFalse(_) | Expr::IsNotUnknown(_) => true,
        Expr::BinaryExpr(binary) => is_total_operator(binary),
        Expr::Like(like) => like.escape_char.is_none() && like.pattern.as_literal().is_some(),
        Expr::Cast(cast) => {
            let source = cast.expr.try_as_col().and_then(|name| columns.iter().find(|known| known.name() == name.name));
            cast.field.data_type() == &DataType::Float64
                && source.is_some_and(|column| column.field.data_type().is_numeric())
        }
        _ => false,
    }
}

fn is_total_operator(binary: &BinaryExpr) -> bool {
    use Operator::{And, Eq, Gt, GtEq, IsDistinctFrom, IsNotDistinctFrom, Lt, LtEq, NotEq, Or};
    match binary.op {
        And | Or | Eq | NotEq | Lt | LtEq | Gt | GtEq | IsDistinctFrom | IsNotDistinctFrom => true,
        Operator::Divide | Operator::Modulo => {
            matches!(binary.right.as_literal(), Some(ScalarValue::Int64(Some(1..)) | ScalarValue::Float64(_)))
        }
        _ => false,
    }
}
