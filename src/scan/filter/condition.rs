//! Conditions that are decided once for a run or a spectrum, not for each point.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::buffer::BooleanBuffer;
use datafusion::catalog::Session;
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::logical_expr::{Expr, Operator};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::{self, BinaryExpr, lit};
use datafusion::physical_expr::utils::{collect_columns, reassign_expr_columns};

use super::fallible::may_fail;
use crate::archive::Attribute;
use crate::base::error::Result;
use crate::scan::columns::{Column, batch};
use crate::scan::spectrum_columns::{RowsOfSpectrum, SpectrumColumns, run_values};
use crate::study::Run;

/// A condition on per-run or per-spectrum columns, which DataFusion evaluates.
#[derive(Debug, Clone)]
pub(crate) struct Condition {
    pub(crate) expr: Arc<dyn PhysicalExpr>,
    pub(crate) columns: Vec<Column>,
    /// Whether an operator above applies it too, so that where it fails here it just prunes nothing.
    pub(crate) is_checked_above: bool,
}

impl Condition {
    pub(crate) fn plan(session: &dyn Session, expr: &Expr, table: &[Column]) -> Result<Self> {
        let planned = session.create_physical_expr(expr.clone(), &DFSchema::try_from(Column::schema(table))?)?;
        Ok(Self { is_checked_above: may_fail(expr, table), ..Self::for_pruning(planned, table)? })
    }

    /// A condition that an operator above applies too. `expr` refers to `table`.
    pub(crate) fn for_pruning(expr: Arc<dyn PhysicalExpr>, table: &[Column]) -> Result<Self> {
        let used = collect_columns(&expr);
        let columns: Vec<Column> =
            table.iter().filter(|column| used.iter().any(|used| used.name() == column.name())).cloned().collect();
        Ok(Self { expr: reassign_expr_columns(expr, &Column::schema(&columns))?, columns, is_checked_above: true })
    }

    /// That `ms_level` is `level`, or NULL.
    pub(crate) fn on_level(level: Option<i64>) -> Self {
        let column = Column::attribute(Attribute::MsLevel);
        let left = Arc::new(expressions::Column::new(column.name(), 0));
        let expr = BinaryExpr::new(left, Operator::IsNotDistinctFrom, lit(ScalarValue::Int64(level)));
        Self { expr: Arc::new(expr), columns: vec![column], is_checked_above: false }
    }

    /// For each of `rows` rows, whose values `column` gives, whether this condition holds.
    pub(crate) fn evaluate(
        &self,
        rows: usize,
        column: impl FnMut(&Column) -> Result<ArrayRef>,
    ) -> Result<BooleanBuffer> {
        let batch = batch(&self.columns, self.columns.iter().map(column).collect::<Result<_>>()?, rows)?;
        let verdicts = match self.expr.evaluate(&batch) {
            Err(_) if self.is_checked_above => return Ok(BooleanBuffer::new_set(rows)),
            verdicts => verdicts?.into_array(rows)?,
        };
        Ok(match (verdicts.as_boolean_opt(), verdicts.nulls()) {
            (Some(verdicts), Some(nulls)) => verdicts.values() & nulls.inner(),
            (Some(verdicts), None) => verdicts.values().clone(),
            (None, _) => BooleanBuffer::new_unset(rows),
        })
    }

    /// For each of `spectra`, whether this condition holds.
    pub(super) fn test(&self, values: &SpectrumColumns, spectra: &[i64]) -> Result<BooleanBuffer> {
        let rows: Vec<RowsOfSpectrum> = spectra.iter().map(|&spectrum| RowsOfSpectrum { spectrum, rows: 1 }).collect();
        self.evaluate(rows.len(), |column| values.column(column, &rows, rows.len()))
    }

    /// Keeps the runs for which this condition, on per-run columns, holds.
    pub(crate) fn retain_runs(&self, runs: &mut Vec<Run>) -> Result {
        if !runs.is_empty() {
            let verdicts = self.evaluate(runs.len(), |column| run_values(runs, column))?;
            let mut verdicts = verdicts.iter();
            runs.retain(|_| verdicts.next() == Some(true));
        }
        Ok(())
    }
}
