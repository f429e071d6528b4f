//! Finds the columns of a row group that are lists of numbers with no nulls, as nearly all points of a run are.

use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, GenericListArray, OffsetSizeTrait, RecordBatch, StructArray, new_null_array,
};

use super::numbers::Number;
use crate::base::error::Result;

/// The lists at `path` in all `batches`. `None` if they are of another type, hold NaN, or anything on the way is null.
pub(super) fn plain_lists<'a, T: Number>(batches: &'a [RecordBatch], path: &[String]) -> Option<Vec<&'a [T]>> {
    let mut lists = Vec::new();
    for batch in batches {
        let (mut fields, mut columns) = (batch.schema_ref().fields(), batch.columns());
        let mut found = None;
        for name in path {
            let (at, _) = fields.find(name).filter(|(_, field)| field.is_nullable())?;
            found = Some(&columns[at]).filter(|column| column.null_count() == 0);
            if let Some(inner) = found?.as_struct_opt() {
                (fields, columns) = (inner.fields(), inner.columns());
            }
        }
        match found?.as_list_opt::<i32>() {
            Some(column) => add_lists(column, &mut lists)?,
            None => add_lists(found?.as_list_opt::<i64>()?, &mut lists)?,
        }
    }
    Some(lists)
}

fn add_lists<'a, O: OffsetSizeTrait, T: Number>(
    column: &'a GenericListArray<O>,
    lists: &mut Vec<&'a [T]>,
) -> Option<()> {
    let items = column.values().as_primitive_opt::<T::Arrow>().filter(|items| items.null_count() == 0)?.values();
    if items.iter().fold(false, |any, item| any | item.partial_cmp(item).is_none()) {
        return None;
    }
    lists.extend(column.offsets().windows(2).map(|ends| &items[ends[0].as_usize()..ends[1].as_usize()]));
    Some(())
}

/// `batch` with nulls for the lists at `path`, which cost the library nothing to encode.
pub(super) fn hollowed(batch: RecordBatch, path: &[String]) -> Result<RecordBatch> {
    Ok(with_nulls_at(&(Arc::new(StructArray::from(batch)) as ArrayRef), path)?.as_struct().into())
}

fn with_nulls_at(array: &ArrayRef, path: &[String]) -> Result<ArrayRef> {
    let Some((name, rest)) = path.split_first() else { return Ok(new_null_array(array.data_type(), array.len())) };
    let (fields, mut columns, nulls) = array.as_struct().clone().into_parts();
    if let Some((at, _)) = fields.find(name) {
        columns[at] = with_nulls_at(&columns[at], rest)?;
    }
    Ok(Arc::new(StructArray::try_new(fields, columns, nulls)?))
}
