//! Runs a function row by row, appending straight to the buffers of its result.

use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, BinaryArray, Float64Array, Int64Array, ListArray, NullBufferBuilder, StructArray,
};
use datafusion::arrow::buffer::{BooleanBuffer, NullBuffer, OffsetBuffer};
use datafusion::arrow::datatypes::{DataType, Field};

use super::arguments::Arguments;
use crate::base::error::{Result, bad_usage};
use crate::codec::array::ValueType;

/// Where each row's items end, and which rows are NULL.
#[derive(Clone)]
pub(super) struct Rows(OffsetBuffer<i32>, Option<NullBuffer>);

impl Arguments {
    /// Calls `row` where no required argument is NULL. It gives the number of items so far, or `None` for NULL.
    pub(super) fn each_row(&self, mut row: impl FnMut(usize) -> Result<Option<usize>>) -> Result<Rows> {
        let mut offsets = Vec::with_capacity(self.rows + 1);
        let mut nulls = NullBufferBuilder::new(self.rows);
        let mut end = 0;
        offsets.push(0);
        for at in 0..self.rows {
            let items = if self.is_valid(at) { row(at)? } else { None };
            if let Some(items) = items {
                let Ok(items) = i32::try_from(items) else {
                    bad_usage!("the results of one batch are too large; lower datafusion.execution.batch_size");
                };
                end = items;
            }
            offsets.push(end);
            nulls.append(items.is_some());
        }
        Ok(Rows(OffsetBuffer::new(offsets.into()), nulls.finish()))
    }

    fn append<T>(&self, mut row: impl FnMut(usize, &mut Vec<T>) -> Result) -> Result<(Rows, Vec<T>)> {
        let mut items = Vec::new();
        Ok((self.each_row(|at| row(at, &mut items).map(|()| Some(items.len())))?, items))
    }

    pub(super) fn give_bytes(&self, row: impl FnMut(usize, &mut Vec<u8>) -> Result) -> Result<ArrayRef> {
        let (Rows(offsets, nulls), bytes) = self.append(row)?;
        Ok(Arc::new(BinaryArray::try_new(offsets, bytes.into(), nulls)?))
    }

    pub(super) fn give_numbers(&self, row: impl FnMut(usize, &mut Vec<f64>) -> Result) -> Result<ArrayRef> {
        let (rows, numbers) = self.append(row)?;
        rows.of(Arc::new(Float64Array::from(numbers)))
    }

    /// Lists of coordinates, in which NaN becomes NULL.
    pub(super) fn give_marked(&self, row: impl FnMut(usize, &mut Vec<f64>) -> Result) -> Result<ArrayRef> {
        let (rows, numbers) = self.append(row)?;
        rows.of_marked(numbers)
    }

    /// Lists of the values that `row` writes as little-endian bytes of the type in argument `type_at`.
    pub(super) fn give_typed(
        &self,
        type_at: usize,
        mut row: impl FnMut(usize, ValueType, &mut Vec<u8>) -> Result,
    ) -> Result<ArrayRef> {
        let mut plain = Vec::new();
        let mut decode = |at: usize, read: &mut dyn FnMut(ValueType, &[u8]) -> crate::codec::Result| {
            let ty = self.value_type(type_at, at)?;
            plain.clear();
            row(at, ty, &mut plain)?;
            Ok(read(ty, &plain)?)
        };
        if self.result_type == DataType::new_list(DataType::Int64, true) {
            let (rows, integers) = self.append(|at, out| decode(at, &mut |ty, bytes| ty.read_integers(bytes, out)))?;
            return rows.of(Arc::new(Int64Array::from(integers)));
        }
        self.give_numbers(|at, out| decode(at, &mut |ty, bytes| ty.read_floats(bytes, out)))
    }

    /// One value for each row.
    pub(super) fn give<T, A>(&self, mut row: impl FnMut(usize) -> Result<Option<T>>) -> Result<ArrayRef>
    where
        A: FromIterator<Option<T>> + datafusion::arrow::array::Array + 'static,
    {
        Ok(Arc::new(
            (0..self.rows).map(|at| if self.is_valid(at) { row(at) } else { Ok(None) }).collect::<Result<A>>()?,
        ))
    }

    pub(super) fn give_number(&self, mut row: impl FnMut(usize) -> Result<f64>) -> Result<ArrayRef> {
        self.give::<_, Float64Array>(|at| row(at).map(Some))
    }
}

impl Rows {
    fn of(self, items: ArrayRef) -> Result<ArrayRef> {
        let field = Arc::new(Field::new_list_field(items.data_type().clone(), true));
        Ok(Arc::new(ListArray::try_new(field, self.0, items, self.1)?))
    }

    pub(super) fn of_marked(self, numbers: Vec<f64>) -> Result<ArrayRef> {
        let nulls = NullBuffer::new(BooleanBuffer::collect_bool(numbers.len(), |at| !numbers[at].is_nan()));
        self.of(Arc::new(Float64Array::new(numbers.into(), Some(nulls).filter(|nulls| nulls.null_count() > 0))))
    }

    pub(super) fn of_lists(self, names: [&str; 2], [first, second]: [ArrayRef; 2]) -> Result<ArrayRef> {
        let lists = vec![self.clone().of(first)?, self.clone().of(second)?];
        let fields = names.iter().zip(&lists).map(|(name, list)| Field::new(*name, list.data_type().clone(), true));
        Ok(Arc::new(StructArray::try_new(fields.collect(), lists, self.1)?))
    }

    pub(super) fn of_records<const N: usize>(self, names: [&str; N], columns: [ArrayRef; N]) -> Result<ArrayRef> {
        let fields =
            names.iter().zip(&columns).map(|(name, column)| Field::new(*name, column.data_type().clone(), true));
        self.of(Arc::new(StructArray::try_new(fields.collect(), columns.to_vec(), None)?))
    }
}
