//! The two sides of a join's filter, and its parts that depend on one of them.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions, new_null_array};
use datafusion::arrow::datatypes::{DataType, Schema};
use datafusion::common::JoinSide;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::utils::collect_columns;
use datafusion::physical_expr_common::physical_expr::is_volatile;
use datafusion::physical_plan::joins::utils::JoinFilter;

use crate::base::error::Result;

type Expr = Arc<dyn PhysicalExpr>;

/// Whether `part` of `filter` is the same for all pairs that have one row of `side`. A constant is.
pub(super) fn is_of_side(filter: &JoinFilter, part: &Expr, side: JoinSide) -> bool {
    let sources = filter.column_indices();
    !is_volatile(part) && collect_columns(part).iter().all(|column| sources[column.index()].side == side)
}

/// The rows of one side of a join.
#[derive(Clone, Copy)]
pub(super) struct SideRows<'a> {
    pub(super) side: JoinSide,
    pub(super) columns: &'a [ArrayRef],
    pub(super) count: usize,
}

impl SideRows<'_> {
    /// The value in each row of a `part` of `filter` that [is of this side](is_of_side).
    pub(super) fn evaluate(self, filter: &JoinFilter, part: &Expr) -> Result<ArrayRef> {
        let mut columns = Vec::new();
        let mut fields = Vec::new();
        for (source, field) in filter.column_indices().iter().zip(filter.schema().fields()) {
            let column = match source.side == self.side {
                true => Arc::clone(&self.columns[source.index]),
                false => new_null_array(&DataType::Null, self.count),
            };
            fields.push(field.as_ref().clone().with_data_type(column.data_type().clone()).with_nullable(true));
            columns.push(column);
        }
        let options = RecordBatchOptions::new().with_row_count(Some(self.count));
        let batch = RecordBatch::try_new_with_options(Arc::new(Schema::new(fields)), columns, &options)?;
        Ok(part.evaluate(&batch)?.into_array(self.count)?)
    }
}
