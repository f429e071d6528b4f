//! Isolation windows as absolute m/z, whichever way they are stored.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, Float64Array, RecordBatch, StructArray};
use datafusion::arrow::datatypes::{DataType, Field};

use super::attribute::{numbers, unless_zero};
use super::conform::{field_of, floats};
use crate::base::error::Result;

const TARGET: &str = "isolation_window_target_mz";
const LOWER: &str = "isolation_window_lower_offset";
const UPPER: &str = "isolation_window_upper_offset";

/// The m/z of an isolation window, with NaN for those that it lacks.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Isolation {
    pub(crate) target: f64,
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    /// Whether the bounds were stored as they are, under the names of offsets.
    was_absolute: bool,
}

impl Isolation {
    fn new(target: f64, lower: f64, upper: f64, is_packed: bool) -> Self {
        let target = unless_zero(target);
        // The reference writer stored absolute m/z, but only in the packed generation.
        if is_packed && lower <= target && target <= upper {
            return Self { target, lower, upper, was_absolute: true };
        }
        // Some converters give an offset the sign of its direction, or both a minus.
        Self { target, lower: target - lower.abs(), upper: target + upper.abs(), was_absolute: false }
    }
}

/// The window of each row of precursors or products.
pub(crate) fn isolation_windows(rows: &RecordBatch, is_packed: bool) -> Result<Vec<Isolation>> {
    let part = |name: &str| {
        let field = rows.column_by_name("isolation_window").map(|windows| field_of(windows, name, &DataType::Float64));
        field.transpose()?.flatten().map_or_else(|| Ok(vec![f64::NAN; rows.num_rows()]), |field| numbers(&field))
    };
    let targets = part(TARGET)?;
    let lower = part(LOWER)?;
    let upper = part(UPPER)?;
    // Until early 2026 the reference writer gave these names to a target and its absolute bounds.
    let old_targets = part("target")?;
    let old_lower = part("lower_bound")?;
    let old_upper = part("upper_bound")?;
    let window = |row: usize| match targets[row].is_nan() {
        true => Isolation::new(old_targets[row], old_lower[row], old_upper[row], true),
        false => Isolation::new(targets[row], lower[row], upper[row], is_packed),
    };
    Ok((0..rows.num_rows()).map(window).collect())
}

/// The column `stored`, with offsets in place of any absolute m/z. `windows` is what it holds.
pub(crate) fn with_true_offsets(stored: &ArrayRef, windows: &[Isolation]) -> Result<ArrayRef> {
    let Some(structs) = stored.as_struct_opt() else { return Ok(Arc::clone(stored)) };
    let mut fields = Vec::new();
    let mut columns = Vec::new();
    for (field, column) in structs.fields().iter().zip(structs.columns()) {
        let column = if [LOWER, UPPER].contains(&field.name().as_str()) {
            let offset = |(stored, window): (Option<f64>, &Isolation)| {
                if window.was_absolute { Some((stored? - window.target).abs()) } else { stored }
            };
            Arc::new(floats(column)?.iter().zip(windows).map(offset).collect::<Float64Array>())
        } else {
            Arc::clone(column)
        };
        fields.push(Field::new(field.name(), column.data_type().clone(), true));
        columns.push(column);
    }
    Ok(Arc::new(StructArray::try_new(fields.into(), columns, stored.nulls().cloned())?))
}

/// The same, with the names of today in place of those of early 2026, for readers that know no others.
pub(crate) fn as_target_and_offsets(stored: &ArrayRef, windows: &[Isolation]) -> Result<ArrayRef> {
    let Some(structs) = stored.as_struct_opt().filter(|structs| structs.column_by_name("target").is_some()) else {
        return with_true_offsets(stored, windows);
    };
    let part = |value: fn(&Isolation) -> f64| -> ArrayRef {
        Arc::new(windows.iter().map(value).map(|mz| (!mz.is_nan()).then_some(mz)).collect::<Float64Array>())
    };
    let mut columns = vec![
        (TARGET, part(|window| window.target)),
        (LOWER, part(|window| window.target - window.lower)),
        (UPPER, part(|window| window.upper - window.target)),
    ];
    columns.extend(structs.column_by_name("parameters").map(|parameters| ("parameters", Arc::clone(parameters))));
    Ok(Arc::new(StructArray::try_from(columns)?))
}
