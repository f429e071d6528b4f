//! Gathers a stream of points into batches of whole spectra.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, RecordBatch};
use datafusion::arrow::compute::concat_batches;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::execution::memory_pool::MemoryReservation;
use futures::TryStreamExt;

use crate::base::error::Result;
use crate::optimizer::stretches;

/// Cuts between spectra, once it has about a batch of rows.
pub(super) struct Slabs {
    /// `None` once it has ended.
    input: Option<SendableRecordBatchStream>,
    /// The columns that tell spectra apart.
    keys: Vec<usize>,
    least_rows: usize,
    waiting: Vec<RecordBatch>,
    reservation: MemoryReservation,
}

impl Slabs {
    pub(super) fn new(
        input: SendableRecordBatchStream,
        keys: Vec<usize>,
        least_rows: usize,
        reservation: MemoryReservation,
    ) -> Self {
        Self { input: Some(input), keys, least_rows, waiting: Vec::new(), reservation }
    }

    /// The first row of each spectrum in `batch`.
    pub(super) fn starts(&self, batch: &RecordBatch) -> Result<Vec<usize>> {
        let keys: Vec<ArrayRef> = self.keys.iter().map(|&key| Arc::clone(batch.column(key))).collect();
        stretches::starts(&keys, batch.num_rows())
    }

    /// Where the last spectrum of `batch` begins, unless it began in an earlier one.
    fn last_start(&self, batch: &RecordBatch) -> Result<Option<usize>> {
        let start = self.starts(batch)?.pop().unwrap_or(0);
        let Some(before) = self.waiting.last().filter(|_| start == 0) else { return Ok(Some(start)) };
        let differs =
            |&key: &usize| before.column(key).slice(before.num_rows() - 1, 1) != batch.column(key).slice(0, 1);
        Ok(self.keys.iter().any(differs).then_some(0))
    }

    pub(super) async fn next(&mut self) -> Result<Option<RecordBatch>> {
        let mut rest = None;
        while let Some(input) = self.input.as_mut().filter(|_| rest.is_none()) {
            let Some(batch) = input.try_next().await? else {
                self.input = None;
                break;
            };
            if batch.num_rows() == 0 {
                continue;
            }
            self.reservation.try_grow(batch.get_array_memory_size())?;
            let waiting_rows: usize = self.waiting.iter().map(RecordBatch::num_rows).sum();
            match self.last_start(&batch)? {
                Some(start) if waiting_rows + start >= self.least_rows => {
                    self.waiting.push(batch.slice(0, start));
                    rest = Some(batch.slice(start, batch.num_rows() - start));
                }
                _ => self.waiting.push(batch),
            }
        }
        self.reservation.try_resize(rest.as_ref().map_or(0, RecordBatch::get_array_memory_size))?;
        let whole = std::mem::replace(&mut self.waiting, rest.into_iter().collect());
        Ok(whole.first().map(|first| concat_batches(first.schema_ref(), &whole)).transpose()?)
    }
}
