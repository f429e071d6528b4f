//! The traces behind a wide table, which it carries along for a plot.

use std::num::NonZeroU32;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, BooleanArray, Int64Array, ListArray, RecordBatch, StructArray};
use datafusion::arrow::buffer::OffsetBuffer;
use datafusion::arrow::compute::{filter, interleave};
use datafusion::arrow::datatypes::{DataType, Field, Fields};

use crate::base::error::Result;
use crate::question::trace::column::TraceColumn;
use crate::scan::{Column, Role};

/// The columns that a wide table has for a plot.
pub(crate) struct Curves;

impl Curves {
    /// The hidden column that has, for each row, a list of [`TraceColumn::OF_CURVES`], or NULL if they were not held.
    pub(crate) const NAME: &str = "_mzpeak_curves";

    pub(crate) fn columns() -> [Column; 2] {
        let lists = DataType::new_list(DataType::Struct(fields()), true);
        [TraceColumn::Target.hidden(), Column::new(Self::NAME, lists, Role::Stored)]
    }
}

fn fields() -> Fields {
    TraceColumn::OF_CURVES.iter().map(|column| column.hidden().field).collect()
}

/// A batch among those held, and a row of it.
pub(super) type CurvePlace = (NonZeroU32, u32);

pub(super) struct HeldCurves {
    /// Of structs. The first is empty.
    batches: Vec<ArrayRef>,
    memory: usize,
}

impl HeldCurves {
    pub(super) fn new() -> Self {
        let batches = vec![Arc::new(StructArray::new_null(fields(), 0)) as ArrayRef];
        Self { batches, memory: 0 }
    }

    pub(super) fn memory(&self) -> usize {
        self.memory
    }

    /// Takes the curves that `batch` has, and tells where each is now.
    pub(super) fn hold(&mut self, batch: &RecordBatch) -> Result<Vec<Option<CurvePlace>>> {
        let mut places = Vec::new();
        let mut held = 0;
        let times = &batch[&TraceColumn::TraceTimes.hidden_name()];
        for row in 0..batch.num_rows() {
            let is_held = times.is_valid(row);
            places.push(NonZeroU32::new(self.batches.len() as u32).zip(is_held.then_some(held)));
            held += u32::from(is_held);
        }
        let columns = fields().iter().map(|field| Arc::clone(&batch[field.name()])).collect();
        let are_held: BooleanArray = places.iter().map(|place| Some(place.is_some())).collect();
        let curves = filter(&StructArray::try_new(fields(), columns, None)?, &are_held)?;
        self.memory += curves.get_array_memory_size();
        self.batches.push(curves);
        Ok(places)
    }

    /// The arrays of [`Curves::columns`], for rows that each have a target and the places of its curves.
    pub(super) fn arrays(&self, rows: Vec<(usize, Option<Vec<CurvePlace>>)>) -> Result<[ArrayRef; 2]> {
        let places = rows.iter().flat_map(|(_, places)| places.iter().flatten());
        let places: Vec<(usize, usize)> = places.map(|&(batch, row)| (batch.get() as usize, row as usize)).collect();
        let batches: Vec<&dyn Array> = self.batches.iter().map(AsRef::as_ref).collect();
        let lists = ListArray::try_new(
            Arc::new(Field::new_list_field(DataType::Struct(fields()), true)),
            OffsetBuffer::from_lengths(rows.iter().map(|(_, places)| places.as_ref().map_or(0, Vec::len))),
            interleave(&batches, &places)?,
            Some(rows.iter().map(|(_, places)| places.is_some()).collect()),
        )?;
        Ok([Arc::new(Int64Array::from_iter_values(rows.iter().map(|(target, _)| *target as i64))), Arc::new(lists)])
    }
}
