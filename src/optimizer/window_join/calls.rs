//! Works out the calls in a join's filter that depend on one side, such as `peptide_mz(i.peptide, 2)`, once for each
//! of its rows and not for each pair.

use std::sync::Arc;

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::{Field, Schema};
use datafusion::common::JoinSide;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::physical_expr::expressions::{BinaryExpr, CastExpr, Column};
use datafusion::physical_expr::{PhysicalExpr, ScalarFunctionExpr};
use datafusion::physical_plan::joins::utils::{ColumnIndex, JoinFilter};

use super::condition::{SideRows, is_of_side};
use crate::base::error::Result;

type Expr = Arc<dyn PhysicalExpr>;

/// The distinct calls of `filter` that depend on `side` alone.
pub(super) fn calls_of_side(filter: &JoinFilter, side: JoinSide) -> Vec<Expr> {
    let mut calls = Vec::new();
    let mut parts = vec![filter.expression()];
    while let Some(part) = parts.pop() {
        // `within_ppm` has its target twice, in two products.
        let is_operator = part.is::<BinaryExpr>() || part.is::<CastExpr>();
        if is_operator || !is_of_side(filter, part, side) {
            parts.extend(part.children());
        } else if has_call(part) && !calls.contains(part) {
            calls.push(Arc::clone(part));
        }
    }
    calls
}

fn has_call(part: &Expr) -> bool {
    part.is::<ScalarFunctionExpr>() || part.children().into_iter().any(has_call)
}

/// `filter` with a column in the place of each call on `rows`, and the columns of `rows` followed by those.
///
/// A call that fails stays in the filter: the row that it fails for may be in no pair.
pub(super) fn worked_out(filter: &JoinFilter, rows: SideRows) -> Result<(JoinFilter, Vec<ArrayRef>)> {
    let mut columns = rows.columns.to_vec();
    let mut fields = filter.schema().fields().to_vec();
    let mut sources = filter.column_indices().to_vec();
    let mut replaced: Vec<(Expr, Expr)> = Vec::new();
    for call in calls_of_side(filter, rows.side) {
        let Ok(values) = rows.evaluate(filter, &call) else { continue };
        let name = format!("call {}", fields.len());
        replaced.push((call, Arc::new(Column::new(&name, fields.len()))));
        fields.push(Arc::new(Field::new(name, values.data_type().clone(), true)));
        sources.push(ColumnIndex { index: columns.len(), side: rows.side });
        columns.push(values);
    }
    let replace = |part: Expr| match replaced.iter().find(|(call, _)| call.eq(&part)) {
        Some((_, column)) => Ok(Transformed::yes(Arc::clone(column))),
        None => Ok(Transformed::no(part)),
    };
    let expression = Arc::clone(filter.expression()).transform_down(replace).data()?;
    Ok((JoinFilter::new(expression, sources, Arc::new(Schema::new(fields))), columns))
}
