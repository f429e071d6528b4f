//! Small helpers for Arrow lists that both the archive reader and the functions need.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, BinaryArray, ListArray, UInt8Array};
use datafusion::arrow::compute::{CastOptions, cast_with_options};
use datafusion::arrow::datatypes::{DataType, Field, UInt8Type};

use crate::base::error::{Result, bad_content};

/// A list of bytes as BINARY. Unsigned bytes are not copied.
pub(crate) fn to_binary(list: &ListArray) -> Result<ArrayRef> {
    let strict = CastOptions { safe: false, ..CastOptions::default() };
    let Ok(bytes) = cast_with_options(list.values(), &DataType::UInt8, &strict) else {
        bad_content!("a list of bytes holds a number outside 0 to 255");
    };
    let span = |row: usize| list.offsets()[row] as usize..list.offsets()[row + 1] as usize;
    if bytes.null_count() > 0 && (0..list.len()).any(|row| list.is_valid(row) && span(row).any(|at| bytes.is_null(at)))
    {
        bad_content!("a list of bytes holds a NULL");
    }
    let values = bytes.as_primitive::<UInt8Type>().values().inner().clone();
    Ok(Arc::new(BinaryArray::try_new(list.offsets().clone(), values, list.nulls().cloned())?))
}

/// BINARY as a list of unsigned bytes, without a copy.
pub(crate) fn from_binary(binary: &BinaryArray) -> Result<ArrayRef> {
    let bytes = Arc::new(UInt8Array::new(binary.values().clone().into(), None));
    let item = Arc::new(Field::new_list_field(DataType::UInt8, true));
    Ok(Arc::new(ListArray::try_new(item, binary.offsets().clone(), bytes, binary.nulls().cloned())?))
}
