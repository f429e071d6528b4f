//! What a question that is answered run after run has to provide.

use std::any::Any;
use std::fmt::Debug;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::compute::SortOptions;
use datafusion::physical_expr::PhysicalSortExpr;
use datafusion::physical_expr::expressions::col;
use futures::stream::BoxStream;

use super::reader::Reader;
use crate::base::error::Result;
use crate::scan::{Column, Windows};
use crate::study::Run;

/// A question that each run answers by itself.
pub(crate) trait Question: Any + Debug + Send + Sync {
    /// As in `EXPLAIN` and in messages.
    fn name(&self) -> &'static str;

    /// What else `EXPLAIN` shows of it, as names and counts.
    fn sizes(&self) -> Vec<(&'static str, usize)> {
        Vec::new()
    }

    fn columns(&self) -> &[Column];

    /// The columns that the rows ascend by.
    fn order(&self) -> &'static [&'static str] {
        &["run"]
    }

    /// A guess for the planner. This one puts the rows on the build side of a join with points.
    fn rows_of_run(&self) -> usize {
        100
    }

    /// Unless these are all, a run gives no rows if none of its spectra has such a precursor.
    fn precursors(&self) -> Windows {
        Windows::all()
    }

    /// The rows of `runs`, run after run.
    fn rows(self: Arc<Self>, reader: Reader, runs: Vec<Run>) -> BoxStream<'static, Result<RecordBatch>>;
}

impl dyn Question {
    /// The order of the rows, as far as `columns` can express it.
    pub(crate) fn ordering(&self, columns: &[Column]) -> Vec<PhysicalSortExpr> {
        let schema = Column::schema(columns);
        let ascending = SortOptions { descending: false, nulls_first: false };
        let keys = self.order().iter().map_while(|name| col(name, &schema).ok());
        keys.map(|key| PhysicalSortExpr::new(key, ascending)).collect()
    }
}
