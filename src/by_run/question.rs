//! What a question about whole spectra has to provide.

use std::any::Any;
use std::fmt::Debug;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use futures::stream::BoxStream;

use super::reader::Reader;
use crate::error::Result;
use crate::scan::{Column, Windows};
use crate::study::Run;

/// A question that each run answers by itself.
pub(crate) trait Question: Any + Debug + Send + Sync {
    /// As in `EXPLAIN` and in messages.
    fn name(&self) -> &'static str;

    fn columns(&self) -> &[Column];

    /// Unless these are all, a run gives no rows if none of its spectra has such a precursor.
    fn precursors(&self) -> Windows;

    /// The rows of `runs`, run after run.
    fn rows(self: Arc<Self>, reader: Reader, runs: Vec<Run>) -> BoxStream<'static, Result<RecordBatch>>;
}
