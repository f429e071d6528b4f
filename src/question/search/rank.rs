//! Orders the hits of all runs, and keeps the best of each query.

use datafusion::arrow::array::{AsArray, BooleanArray, RecordBatch};
use datafusion::arrow::compute::filter_record_batch;
use datafusion::arrow::datatypes::{Int64Type, SchemaRef};

use super::hits::QUERY_INDEX;
use crate::base::error::Result;
use crate::question::across_runs::{AcrossRuns, Fold, Key};

/// The step. It holds the most hits of one query, if there is a limit.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct RankHits(pub(super) Option<usize>);

impl AcrossRuns for RankHits {
    fn name(&self) -> &'static str {
        "rank"
    }

    fn schema(&self, input: SchemaRef) -> SchemaRef {
        input
    }

    fn input_order(&self) -> &'static [Key] {
        &[
            Key::Ascending(QUERY_INDEX),
            Key::Descending("score"),
            Key::Ascending("run"),
            Key::Ascending("spectrum_index"),
        ]
    }

    fn keeps_order(&self) -> bool {
        true
    }

    fn needs_all_runs(&self) -> bool {
        self.0.is_some()
    }

    fn begin(&self, _: usize) -> Box<dyn Fold> {
        Box::new(Ranking { top: self.0.unwrap_or(usize::MAX), query: None, hits: 0 })
    }
}

struct Ranking {
    top: usize,
    /// That of the last hit.
    query: Option<i64>,
    /// Of that query so far.
    hits: usize,
}

impl Fold for Ranking {
    fn add(&mut self, batch: RecordBatch) -> Result<Option<RecordBatch>> {
        let is_among_best = |query: Option<i64>| {
            self.hits = if query == self.query { self.hits + 1 } else { 1 };
            self.query = query;
            Some(self.hits <= self.top)
        };
        let stay: BooleanArray = batch[QUERY_INDEX].as_primitive::<Int64Type>().iter().map(is_among_best).collect();
        Ok(Some(filter_record_batch(&batch, &stay)?))
    }
}
