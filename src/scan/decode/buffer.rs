//! Collects decoded points in the buffers that become Arrow arrays.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array, RecordBatch};
use datafusion::arrow::buffer::{BooleanBuffer, NullBuffer};

use crate::codec::vector::vectorized;
use crate::error::Result;
use crate::nulls::is_null;
use crate::scan::columns::{Role, batch};
use crate::scan::prune::RunScan;
use crate::scan::spec::ScanSpec;
use crate::scan::spectrum_columns::RowsOfSpectrum;

/// Points of one run on their way into a batch.
#[derive(Debug, Default)]
pub(crate) struct PointBatch {
    pub(crate) axis: Vec<f64>,
    /// One for each array in the output.
    pub(crate) arrays: Vec<Vec<f64>>,
    pub(crate) rows: usize,
    spectra: Vec<RowsOfSpectrum>,
}

impl PointBatch {
    pub(crate) fn new(spec: &ScanSpec) -> Self {
        Self {
            arrays: vec![Vec::new(); spec.columns.iter().filter(|column| column.role == Role::Array).count()],
            ..Self::default()
        }
    }

    /// Says whose the `rows` values are that were just appended.
    #[inline]
    pub(crate) fn push(&mut self, spectrum: i64, rows: usize) {
        self.rows += rows;
        match self.spectra.last_mut() {
            Some(last) if last.spectrum == spectrum => last.rows += rows,
            _ => self.spectra.push(RowsOfSpectrum { spectrum, rows }),
        }
    }

    /// Takes the points as a batch. Every plan's points pass here, still grouped by spectrum.
    pub(crate) fn finish(&mut self, run: &RunScan) -> Result<RecordBatch> {
        let rows = std::mem::take(&mut self.rows);
        let mut arrays = self.arrays.iter_mut();
        let mut columns: Vec<ArrayRef> = Vec::new();
        for column in &run.spec.columns {
            if column.role == Role::Axis {
                columns.push(Arc::new(Float64Array::new(take_buffer(&mut self.axis, rows).into(), None)));
            } else if column.role == Role::Array
                && let Some(values) = arrays.next()
            {
                columns.push(with_nulls(take_buffer(values, rows)));
            } else {
                columns.push(run.spectrum_columns.column(column, &self.spectra, rows)?);
            }
        }
        self.axis.clear();
        self.spectra.clear();
        batch(&run.spec.columns, columns, rows)
    }
}

/// Takes the values, and leaves room for as many.
fn take_buffer(buffer: &mut Vec<f64>, rows: usize) -> Vec<f64> {
    let mut values = std::mem::replace(buffer, Vec::with_capacity(buffer.capacity().min(4 * rows)));
    // Operators above count a buffer's whole capacity against the memory pool.
    if values.capacity() > 4 * rows {
        values.shrink_to_fit();
    }
    values
}

fn with_nulls(values: Vec<f64>) -> ArrayRef {
    let validity = || BooleanBuffer::collect_bool(values.len(), |at| !is_null(values[at]));
    let nulls = any_null(&values).then(|| NullBuffer::new(validity()));
    Arc::new(Float64Array::new(values.into(), nulls))
}

vectorized! {
    fn any_null(values: &[f64]) -> bool {
        values.iter().fold(false, |any, &value| any | is_null(value))
    }
}
