//! The lists of terms that metadata has beside its columns.

use std::ops::Range;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, ListArray, StringArray, StructArray};
use datafusion::arrow::datatypes::{DataType, Field, Float64Type, Int64Type};

use super::conform::{Pairing, conform};
use crate::base::error::Result;

/// The type of a `parameters` column.
pub(crate) fn parameters_type() -> DataType {
    DataType::new_list(parameter_type(), true)
}

/// A controlled-vocabulary term with at most one value: `value`, `accession`, `name` and `unit`.
pub(crate) fn parameter_type() -> DataType {
    let field = |name: &str, ty: DataType| Field::new(name, ty, true);
    let value = [
        ("integer", DataType::Int64),
        ("float", DataType::Float64),
        ("string", DataType::Utf8),
        ("boolean", DataType::Boolean),
    ];
    let value = field("value", DataType::Struct(value.into_iter().map(|(name, ty)| field(name, ty)).collect()));
    let texts = ["accession", "name", "unit"].map(|name| field(name, DataType::Utf8));
    DataType::Struct([value].into_iter().chain(texts).collect())
}

/// A `parameters` column. A term is addressed by its place among those of all rows.
pub(super) struct TermLists {
    lists: ListArray,
    values: StructArray,
    accessions: StringArray,
    names: StringArray,
}

impl TermLists {
    pub(super) fn new(column: &ArrayRef) -> Result<Self> {
        let lists = conform(column, &parameters_type(), Pairing::ByName)?.as_list::<i32>().clone();
        let terms = lists.values().as_struct().clone();
        Ok(Self {
            lists,
            values: terms.column(0).as_struct().clone(),
            accessions: terms.column(1).as_string().clone(),
            names: terms.column(2).as_string().clone(),
        })
    }

    pub(super) fn of_row(&self, row: usize) -> Range<usize> {
        let offsets = self.lists.offsets();
        if self.lists.is_valid(row) { offsets[row] as usize..offsets[row + 1] as usize } else { 0..0 }
    }

    pub(super) fn accession(&self, term: usize) -> Option<&str> {
        self.accessions.is_valid(term).then(|| self.accessions.value(term))
    }

    pub(super) fn name(&self, term: usize) -> &str {
        self.names.value(term)
    }

    pub(super) fn text(&self, term: usize) -> Option<&str> {
        let texts = self.values.column(2).as_string::<i32>();
        (self.values.is_valid(term) && texts.is_valid(term)).then(|| texts.value(term).trim())
    }

    pub(super) fn number(&self, term: usize) -> Option<f64> {
        let integers = self.values.column(0).as_primitive::<Int64Type>();
        let floats = self.values.column(1).as_primitive::<Float64Type>();
        let number = if self.values.is_null(term) {
            return None;
        } else if integers.is_valid(term) {
            integers.value(term) as f64
        } else if floats.is_valid(term) {
            floats.value(term)
        } else {
            self.text(term)?.parse().ok()?
        };
        number.is_finite().then_some(number)
    }
}
