//! Reads the points of a signal member back, a spectrum or a chromatogram at a time.

use std::collections::VecDeque;
use std::sync::Arc;

use datafusion::arrow::array::{AsArray, Float64Array, RecordBatch};
use datafusion::arrow::datatypes::Int64Type;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use futures::TryStreamExt;

use crate::archive::{self, Entity, INTENSITY, ION_MOBILITY, Kind, Layout, NON_STANDARD, floats};
use crate::base::error::Result;
use crate::base::nulls::NULL;
use crate::format::DataArray;
use crate::scan::{self, ScanSpec, View};
use crate::store::Io;
use crate::study::Run;

/// The arrays of one spectrum or chromatogram, axis first.
pub(crate) struct StoredRecord {
    pub(crate) index: i64,
    pub(crate) arrays: Vec<DataArray>,
}

/// The records of one member, in stored order.
pub(crate) struct StoredRecords {
    /// `None` once it has ended.
    batches: Option<SendableRecordBatchStream>,
    /// The member's arrays, with no values.
    template: Vec<DataArray>,
    /// The last may go on in the next batch.
    read: VecDeque<StoredRecord>,
}

impl StoredRecords {
    pub(crate) fn new(
        task: Arc<TaskContext>,
        io: &Io,
        run: &Run,
        entity: Entity,
        kind: Kind,
        layout: &Layout,
    ) -> Result<Self> {
        let columns = scan::all_columns(entity, [layout]);
        let spec = ScanSpec::new(View::Member(entity, kind), vec![run.clone()], columns, 1, 1 << 20);
        Ok(Self::of(scan::read(task, io, spec)?, entity, layout))
    }

    /// `batches` have all columns of `layout`.
    pub(crate) fn of(batches: SendableRecordBatchStream, entity: Entity, layout: &Layout) -> Self {
        let axis = DataArray { ty: layout.axis.stored[0].ty, ..DataArray::axis(entity, Vec::new()) };
        let template = [axis].into_iter().chain(layout.arrays.iter().map(term_for)).collect();
        Self { batches: Some(batches), template, read: VecDeque::new() }
    }

    /// The next record, without the arrays that it has no values of.
    pub(crate) async fn next(&mut self) -> Result<Option<StoredRecord>> {
        let mut record = self.next_with_all_arrays().await?;
        record.iter_mut().for_each(|record| record.arrays.retain(DataArray::has_values));
        Ok(record)
    }

    pub(crate) async fn next_with_all_arrays(&mut self) -> Result<Option<StoredRecord>> {
        while self.read.len() < 2
            && let Some(batches) = &mut self.batches
        {
            match batches.try_next().await? {
                Some(batch) => self.append(&batch)?,
                None => self.batches = None,
            }
            tokio::task::yield_now().await;
        }
        Ok(self.read.pop_front())
    }

    fn append(&mut self, batch: &RecordBatch) -> Result {
        let columns: Vec<Float64Array> = batch.columns()[1..].iter().map(floats).collect::<Result<_>>()?;
        let mut row = 0;
        for same in batch.column(0).as_primitive::<Int64Type>().values().chunk_by(|a, b| a == b) {
            let begun = self.read.pop_back_if(|last| last.index == same[0]);
            let mut record = begun.unwrap_or_else(|| StoredRecord { index: same[0], arrays: self.template.clone() });
            for (array, column) in record.arrays.iter_mut().zip(&columns) {
                array.values.extend(column.slice(row, same.len()).iter().map(|value| value.unwrap_or(NULL)));
            }
            self.read.push_back(record);
            row += same.len();
        }
        Ok(())
    }
}

/// An array with no values yet, under the term that its array index gives or its name implies.
fn term_for(array: &archive::Array) -> DataArray {
    let [accession, name, unit] = array.term.clone();
    let implied = match array.name.as_str() {
        "intensity" => INTENSITY,
        "ion_mobility" => ION_MOBILITY[0],
        _ => NON_STANDARD,
    };
    let name = name.unwrap_or_else(|| array.name.clone());
    DataArray {
        accession: accession.unwrap_or_else(|| implied.to_owned()),
        name,
        unit,
        ty: array.stored[0].ty,
        values: Vec::new(),
    }
}
