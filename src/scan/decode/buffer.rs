//! Collects decoded points in the buffers that become Arrow arrays.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array, ListArray, RecordBatch};
use datafusion::arrow::buffer::{BooleanBuffer, NullBuffer, OffsetBuffer};
use datafusion::arrow::datatypes::{DataType, Field};

use crate::base::error::Result;
use crate::base::nulls::is_null;
use crate::codec::vector::vectorized;
use crate::scan::columns::{Column, Role, View, batch};
use crate::scan::prune::RunScan;
use crate::scan::spec::ScanSpec;
use crate::scan::spectrum_columns::{RowsOfSpectrum, run_value};

/// Points of one run on their way into a batch.
#[derive(Debug, Default)]
pub(crate) struct PointBatch {
    pub(crate) axis: Vec<f64>,
    /// One for each array in the output.
    pub(crate) arrays: Vec<Vec<f64>>,
    pub(crate) rows: usize,
    spectra: Vec<RowsOfSpectrum>,
    /// For each column that is the same for the whole run, its last values. Later batches share them.
    constants: Vec<Option<ArrayRef>>,
}

impl PointBatch {
    pub(crate) fn new(spec: &ScanSpec) -> Self {
        Self {
            arrays: vec![Vec::new(); spec.columns.iter().filter(|column| column.role == Role::Array).count()],
            constants: vec![None; spec.columns.len()],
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

    pub(crate) fn last_spectrum(&self) -> Option<i64> {
        self.spectra.last().map(|last| last.spectrum)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.spectra.is_empty()
    }

    /// Takes the points as a batch. Every plan's points pass here, still grouped by spectrum.
    pub(crate) fn finish(&mut self, run: &RunScan) -> Result<RecordBatch> {
        let points = std::mem::take(&mut self.rows);
        let mut rows = points;
        let mut lists = None;
        if run.spec.view == View::Arrays {
            lists = Some(OffsetBuffer::from_lengths(self.spectra.iter().map(|part| part.rows)));
            self.spectra.iter_mut().for_each(|part| part.rows = 1);
            rows = self.spectra.len();
        }
        let mut arrays = self.arrays.iter_mut();
        let mut columns: Vec<ArrayRef> = Vec::new();
        for (column, constant) in run.spec.columns.iter().zip(&mut self.constants) {
            let values = if column.role == Role::Axis {
                Arc::new(Float64Array::new(take_buffer(&mut self.axis, points).into(), None))
            } else if column.role == Role::Array
                && let Some(values) = arrays.next()
            {
                with_nulls(take_buffer(values, points))
            } else if column.role.is_per_run() {
                columns.push(repeated(run, column, rows, constant)?);
                continue;
            } else {
                columns.push(run.spectrum_columns.column(column, &self.spectra, rows)?);
                continue;
            };
            columns.push(match &lists {
                Some(offsets) => as_lists(values, offsets)?,
                None => values,
            });
        }
        self.axis.clear();
        self.spectra.clear();
        batch(&run.spec.columns, columns, rows)
    }
}

/// A column of the run, as a part of `kept` if that is about as long. Operators above count all of its memory.
fn repeated(run: &RunScan, column: &Column, rows: usize, kept: &mut Option<ArrayRef>) -> Result<ArrayRef> {
    let values = match kept.take() {
        Some(values) if (rows..=4 * rows).contains(&values.len()) => values,
        _ => run_value(&run.spectrum_columns.run, column)?.to_array_of_size(rows + rows / 2)?,
    };
    Ok(kept.insert(values).slice(0, rows))
}

/// A spectrum that has points and no value of an array has NULL for the list.
fn as_lists(values: ArrayRef, offsets: &OffsetBuffer<i32>) -> Result<ArrayRef> {
    let nulls = values.nulls().map(|nulls| {
        let is_present = |ends: &[i32]| {
            let length = (ends[1] - ends[0]) as usize;
            length == 0 || nulls.slice(ends[0] as usize, length).null_count() < length
        };
        offsets.windows(2).map(is_present).collect()
    });
    let item = Arc::new(Field::new_list_field(DataType::Float64, true));
    Ok(Arc::new(ListArray::try_new(item, offsets.clone(), values, nulls)?))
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
