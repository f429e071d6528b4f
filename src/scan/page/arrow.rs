//! The plain twin of the tuned reader: the same rows through parquet's Arrow reader. It reads
//! plain text, other encodings and compressions, and members without a page index.

use std::ops::Range;

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::buffer::OffsetBuffer;
use datafusion::arrow::datatypes::DataType;
use parquet::arrow::arrow_reader::{RowSelection, RowSelector};

use super::item::Item;
use crate::archive::{BatchReader, Page, Pages, floats};
use crate::base::error::{Result, bad_content};
use crate::base::limits;
use crate::store::Fetched;

/// Reads a column's pages through the `parquet` crate.
pub(crate) struct ArrowReader<T> {
    batches: BatchReader,
    /// The rows of the current batch, their values, and for lists and text where each row's begin.
    rows: Range<u64>,
    values: Vec<Option<T>>,
    offsets: Option<OffsetBuffer<i32>>,
}

impl<T: Item> ArrowReader<T> {
    /// Reads `page` of the column `leaf` from the row `first` on.
    pub(crate) fn open(fetched: &Fetched, pages: &Pages, leaf: usize, page: &Page, first: u64) -> Result<Self> {
        let skipped = RowSelector::skip((first - pages.groups[page.group].start) as usize);
        let selection = RowSelection::from(vec![skipped, RowSelector::select((page.rows.end - first) as usize)]);
        let is_list = pages.footer.metadata().file_metadata().schema_descr().column(leaf).max_rep_level() > 0;
        let batch_size = if is_list { 64 } else { 4096 };
        let batches = pages.footer.reader(fetched.clone(), &[leaf], vec![page.group], Some(selection), batch_size)?;
        Ok(Self { batches, rows: first..first, values: Vec::new(), offsets: None })
    }

    /// Appends the values of `rows`, which lie ahead, and returns how many were null. Each is `null`, or is left out.
    pub(crate) fn read(&mut self, mut rows: Range<u64>, null: Option<T>, out: &mut Vec<T>) -> Result<usize> {
        let mut nulls = 0;
        while !rows.is_empty() {
            while self.rows.end <= rows.start {
                let Some(batch) = self.batches.next_batch()? else {
                    bad_content!("a page is damaged: it has too few rows")
                };
                self.rows = self.rows.end..self.rows.end + batch.num_rows() as u64;
                if self.rows.end > rows.start {
                    self.offsets = None;
                    self.flatten(batch.column(0))?;
                }
            }
            let end = rows.end.min(self.rows.end);
            let place = |row: u64| {
                let row = (row - self.rows.start) as usize;
                self.offsets.as_ref().map_or(row, |offsets| offsets[row] as usize)
            };
            let values = &self.values[place(rows.start)..place(end)];
            limits::CHUNK_POINTS.check(values.len() as u64)?;
            nulls += values.iter().filter(|value| value.is_none()).count();
            out.extend(values.iter().filter_map(|value| value.or(null)));
            rows.start = end;
        }
        Ok(nulls)
    }

    fn flatten(&mut self, column: &ArrayRef) -> Result {
        self.values.clear();
        let (offsets, bytes) = match column.data_type() {
            DataType::Struct(_) => return self.flatten(column.as_struct().column(0)),
            DataType::List(_) if self.offsets.is_none() => {
                self.offsets = Some(column.as_list::<i32>().offsets().clone());
                return self.flatten(column.as_list::<i32>().values());
            }
            DataType::Utf8 if self.offsets.is_none() => {
                (column.as_string::<i32>().offsets(), column.as_string::<i32>().values())
            }
            DataType::Binary if self.offsets.is_none() => {
                (column.as_binary::<i32>().offsets(), column.as_binary::<i32>().values())
            }
            _ => {
                self.values.extend(floats(column)?.iter().map(|value| value.map(T::from_float)));
                return Ok(());
            }
        };
        self.values.extend(bytes.iter().map(|&byte| Some(T::from_integer(byte.into()))));
        self.offsets = Some(offsets.clone());
        Ok(())
    }
}
