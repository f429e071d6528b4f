//! Casts stored columns to the types that tables and writers give them.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Float64Array, ListArray, StructArray, new_null_array};
use datafusion::arrow::compute::{CastOptions, cast, cast_with_options, is_null, nullif};
use datafusion::arrow::datatypes::DataType;

use crate::base::error::Result;

/// How the fields of two structs are paired.
#[derive(Clone, Copy)]
pub(crate) enum Pairing {
    /// In order: for a stored column and its renamed type.
    ByPosition,
    /// By name, with NULL for those that are missing: for one run's column and the union of all.
    ByName,
}

/// `array` as type `to`, through any depth of lists and structs.
pub(crate) fn conform(array: &ArrayRef, to: &DataType, pairing: Pairing) -> Result<ArrayRef> {
    Ok(match (array.data_type(), to) {
        (from, to) if from == to => Arc::clone(array),
        _ if array.logical_null_count() == array.len() => new_null_array(to, array.len()),
        (DataType::LargeList(item), _) => conform(&cast(array, &DataType::List(Arc::clone(item)))?, to, pairing)?,
        (_, DataType::LargeList(item)) => cast(&conform(array, &DataType::List(Arc::clone(item)), pairing)?, to)?,
        (DataType::List(_), DataType::Binary) => crate::base::lists::to_binary(array.as_list())?,
        (DataType::Binary, DataType::List(_)) => crate::base::lists::from_binary(array.as_binary())?,
        (DataType::List(_), DataType::List(item)) => {
            let list = array.as_list::<i32>();
            let values = conform(list.values(), item.data_type(), pairing)?;
            Arc::new(ListArray::try_new(Arc::clone(item), list.offsets().clone(), values, list.nulls().cloned())?)
        }
        (DataType::Struct(_), DataType::Struct(fields)) => {
            let from = array.as_struct();
            let columns = fields.iter().enumerate().map(|(at, field)| {
                let column = match pairing {
                    Pairing::ByPosition => from.columns().get(at),
                    Pairing::ByName => from.column_by_name(field.name()),
                };
                column.map_or_else(
                    || Ok(new_null_array(field.data_type(), from.len())),
                    |column| conform(column, field.data_type(), pairing),
                )
            });
            Arc::new(StructArray::try_new(fields.clone(), columns.collect::<Result<_>>()?, from.nulls().cloned())?)
        }
        _ => cast_with_options(array, to, &CastOptions { safe: false, ..CastOptions::default() })?,
    })
}

/// A column of numbers as doubles.
pub(crate) fn floats(column: &ArrayRef) -> Result<Float64Array> {
    Ok(conform(column, &DataType::Float64, Pairing::ByName)?.as_primitive().clone())
}

/// A field of a column of structs, which is NULL where the struct is. `None` if there is no such field.
pub(super) fn field_of(structs: &ArrayRef, name: &str, ty: &DataType) -> Result<Option<ArrayRef>> {
    let Some(field) = structs.as_struct_opt().and_then(|structs| structs.column_by_name(name)) else { return Ok(None) };
    let field = conform(field, ty, Pairing::ByName)?;
    Ok(Some(nullif(&field, &is_null(structs)?)?))
}
