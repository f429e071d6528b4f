//! Collects decoded points in the buffers that become Arrow arrays.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array, RecordBatch};
use datafusion::arrow::buffer::{BooleanBuffer, NullBuffer};

use crate::codec::vector::vectorized;
use crate::error::Result;
use crate::scan::page::is_null;
use crate::scan::spec::{Role, ScanSpec};
use crate::scan::spectrum_columns::{Labels, Stretch, batch};

/// Points of one run on their way into a batch.
#[derive(Debug, Default)]
pub(crate) struct PointBatch {
    pub(crate) axis: Vec<f64>,
    /// One for each array in the output.
    pub(crate) arrays: Vec<Vec<f64>>,
    pub(crate) rows: usize,
    stretches: Vec<Stretch>,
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
        match self.stretches.last_mut() {
            Some(last) if last.spectrum == spectrum => last.rows += rows,
            _ => self.stretches.push(Stretch { spectrum, rows }),
        }
    }

    pub(crate) fn finish(&mut self, spec: &ScanSpec, labels: &Labels) -> Result<RecordBatch> {
        let rows = std::mem::take(&mut self.rows);
        let mut arrays = self.arrays.iter_mut();
        let mut columns: Vec<ArrayRef> = Vec::new();
        for column in &spec.columns {
            let values = match column.role {
                Role::Axis => Some(&mut self.axis),
                Role::Array => arrays.next(),
                _ => None,
            };
            columns.push(match values {
                Some(values) => {
                    let mut values = std::mem::replace(values, Vec::with_capacity(values.capacity().min(4 * rows)));
                    // Operators above count a buffer's whole capacity against the memory pool.
                    if values.capacity() > 4 * rows {
                        values.shrink_to_fit();
                    }
                    let has_nulls = column.role == Role::Array && any_null(&values);
                    let nulls = has_nulls
                        .then(|| NullBuffer::new(BooleanBuffer::collect_bool(rows, |at| !is_null(values[at]))));
                    Arc::new(Float64Array::new(values.into(), nulls))
                }
                None => labels.column(column, &self.stretches, rows)?,
            });
        }
        self.axis.clear();
        self.stretches.clear();
        batch(&spec.columns, columns, rows)
    }
}

vectorized! {
    fn any_null(values: &[f64]) -> bool {
        values.iter().fold(false, |any, &value| any | is_null(value))
    }
}
