//! Work over the rows of all runs, such as a wide table or a ranking.
//!
//! A step is plain data and reads nothing, so it runs wherever its input does.

mod exec;

use std::any::Any;
use std::fmt::Debug;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;

pub(crate) use exec::AcrossRunsExec;

use crate::base::error::Result;

/// A column to order rows by.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Key {
    Ascending(&'static str),
    Descending(&'static str),
}

/// A pure function of the rows that all runs have given.
pub(crate) trait AcrossRuns: Any + Debug + Send + Sync {
    /// As in `EXPLAIN`.
    fn name(&self) -> &'static str;

    /// That of its result.
    fn schema(&self, input: SchemaRef) -> SchemaRef;

    /// The order that it takes rows in, as far as they have these columns.
    fn input_order(&self) -> &'static [Key];

    /// Whether it hands rows on in that order.
    fn keeps_order(&self) -> bool;

    /// Whether a row of one run depends on other runs. A condition on `run` then leaves none unread.
    fn needs_all_runs(&self) -> bool;

    /// It may use so many `threads` once its input has ended.
    fn begin(&self, threads: usize) -> Box<dyn Fold>;
}

/// One execution of a step.
pub(crate) trait Fold: Send {
    /// Takes the next rows, and gives any that are ready.
    fn add(&mut self, batch: RecordBatch) -> Result<Option<RecordBatch>>;

    /// Once the input has ended, gives the next of the rows that it has held back.
    fn held_rows(&mut self) -> Result<Option<RecordBatch>> {
        Ok(None)
    }

    /// About how many bytes it holds.
    fn memory(&self) -> usize {
        0
    }

    fn finish(self: Box<Self>) -> Result<Ending> {
        Ok(Ending::default())
    }
}

/// What a step has to say when it has seen all rows.
#[derive(Default)]
pub(crate) struct Ending {
    pub(crate) rows: Option<RecordBatch>,
    pub(crate) warnings: Vec<String>,
    /// A line that sums up its rows.
    pub(crate) summary: Option<String>,
}
