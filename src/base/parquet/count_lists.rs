//! Finds the columns of a row group that are plain lists of 32-bit integers, as all points of a timsTOF run are.

use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, GenericListArray, OffsetSizeTrait, RecordBatch, StructArray, new_null_array,
};
use datafusion::arrow::buffer::ScalarBuffer;
use datafusion::arrow::datatypes::DataType;

use crate::base::error::Result;

/// The lists at `path` in all `batches`, as bits. `None` if anything on the way is null, or a list is empty.
pub(super) fn plain_lists(batches: &[RecordBatch], path: &[String]) -> Option<Vec<ScalarBuffer<u32>>> {
    let mut lists = Vec::new();
    for batch in batches {
        let mut column: ArrayRef = Arc::new(StructArray::from(batch.clone()));
        for name in path {
            let (at, _) = column.as_struct_opt()?.fields().find(name).filter(|(_, field)| field.is_nullable())?;
            column = Some(Arc::clone(column.as_struct().column(at))).filter(|column| column.null_count() == 0)?;
        }
        match column.as_list_opt::<i32>() {
            Some(column) => add_lists(column, &mut lists)?,
            None => add_lists(column.as_list_opt::<i64>()?, &mut lists)?,
        }
    }
    Some(lists)
}

fn add_lists<O: OffsetSizeTrait>(column: &GenericListArray<O>, lists: &mut Vec<ScalarBuffer<u32>>) -> Option<()> {
    let items = column.values().to_data();
    if !matches!(items.data_type(), DataType::Int32 | DataType::UInt32) || items.null_count() > 0 {
        return None;
    }
    let items = ScalarBuffer::<u32>::new(items.buffers()[0].clone(), items.offset(), items.len());
    for (start, length) in column.offsets().iter().zip(column.offsets().lengths()) {
        lists.push((length > 0).then(|| items.slice(start.as_usize(), length))?);
    }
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
