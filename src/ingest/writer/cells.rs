//! Makes an Arrow column of one field of some rows.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, BooleanArray, Float64Array, Int64Array, ListArray, StringArray, StructArray};
use datafusion::arrow::buffer::{NullBuffer, OffsetBuffer};
use datafusion::arrow::datatypes::Field;

use crate::base::error::Result;
use crate::format::{Param, ParamValue};

pub(super) fn floats<T>(rows: &[T], field: impl Fn(&T) -> Option<f64>) -> ArrayRef {
    Arc::new(Float64Array::from_iter(rows.iter().map(field)))
}

pub(super) fn integers<T>(rows: &[T], field: impl Fn(&T) -> Option<i64>) -> ArrayRef {
    Arc::new(Int64Array::from_iter(rows.iter().map(field)))
}

pub(super) fn texts<'a, T>(rows: &'a [T], field: impl Fn(&'a T) -> Option<&'a str>) -> ArrayRef {
    Arc::new(StringArray::from_iter(rows.iter().map(field)))
}

/// `items` makes one column of the items of all lists.
pub(super) fn lists<'a, T, I: 'a>(
    rows: &'a [T],
    field: impl Fn(&'a T) -> Option<&'a [I]>,
    items: impl FnOnce(&[&'a [I]]) -> Result<ArrayRef>,
) -> Result<ArrayRef> {
    let lists: Vec<&[I]> = rows.iter().map(|row| field(row).unwrap_or_default()).collect();
    let offsets = OffsetBuffer::from_lengths(lists.iter().map(|list| list.len()));
    let nulls = rows.iter().map(|row| field(row).is_some()).collect();
    let items = items(&lists)?;
    let item = Field::new_list_field(items.data_type().clone(), true);
    Ok(Arc::new(ListArray::try_new(Arc::new(item), offsets, items, Some(nulls))?))
}

/// The items of all `lists`, as rows.
pub(super) fn flat<'a, I>(lists: &[&'a [I]]) -> Vec<&'a I> {
    lists.iter().copied().flatten().collect()
}

pub(super) fn structs<const N: usize>(columns: [(&str, ArrayRef); N], nulls: Option<NullBuffer>) -> Result<ArrayRef> {
    let fields = columns.iter().map(|(name, column)| Field::new(*name, column.data_type().clone(), true)).collect();
    Ok(Arc::new(StructArray::try_new(fields, columns.map(|(_, column)| column).into(), nulls)?))
}

pub(super) fn parameters<'a, T>(rows: &'a [T], field: impl Fn(&'a T) -> Option<&'a [Param]>) -> Result<ArrayRef> {
    lists(rows, field, |lists| terms(&flat(lists)))
}

pub(super) fn terms(terms: &[&Param]) -> Result<ArrayRef> {
    use ParamValue::{Boolean, Float, Integer, String};
    let values: Vec<Option<&ParamValue>> = terms.iter().map(|term| term.value.as_ref()).collect();
    let flags = values.iter().map(|value| if let Some(Boolean(flag)) = value { Some(*flag) } else { None });
    let by_type = [
        ("integer", integers(&values, |value| if let Some(Integer(whole)) = value { Some(*whole) } else { None })),
        ("float", floats(&values, |value| if let Some(Float(number)) = value { Some(*number) } else { None })),
        ("string", texts(&values, |value| if let Some(String(text)) = value { Some(text) } else { None })),
        ("boolean", Arc::new(BooleanArray::from_iter(flags))),
    ];
    let columns = [
        ("value", structs(by_type, Some(values.iter().map(Option::is_some).collect()))?),
        ("accession", texts(terms, |term| term.accession.as_deref())),
        ("name", texts(terms, |term| Some(&term.name))),
        ("unit", texts(terms, |term| term.unit.as_deref())),
    ];
    structs(columns, None)
}
