//! Sums, means and moments over a moving frame, from the rows in the frame alone.
//!
//! DataFusion subtracts the rows that leave. So a NaN or an infinity spoils every later frame, and a large value
//! leaves its rounding error behind. Here the frame has an older part, with a summary of each of its tails, and a
//! newer part with one running summary. When the older part is used up, the newer takes its place. So each row is
//! added twice, however long the frame is.

use std::fmt::Debug;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::datatypes::{FieldRef, Float64Type, Schema};
use datafusion::common::{ScalarValue, internal_err};
use datafusion::error::Result;
use datafusion::logical_expr::function::AccumulatorArgs;
use datafusion::logical_expr::{Accumulator, AggregateUDFImpl};

/// How a function sums up rows.
pub(super) trait Summarizer: Debug + Send + Sync {
    type Row: Debug + Send + Sync;
    type Summary: Debug + Default + Send + Sync;

    fn row(arguments: &[ArrayRef], at: usize) -> Self::Row;

    fn with_row(&self, summary: &Self::Summary, row: &Self::Row) -> Result<Self::Summary>;

    /// The function's value for the rows of both.
    fn value(&self, older: &Self::Summary, newer: &Self::Summary) -> Result<ScalarValue>;
}

/// The rows of a frame.
#[derive(Debug)]
pub(super) struct MovingFrame<S: Summarizer> {
    summarizer: S,
    /// The summary of the last row of the older part, of its last two, and so on.
    older_tails: Vec<S::Summary>,
    newer_rows: Vec<S::Row>,
    newer: S::Summary,
}

impl<S: Summarizer> MovingFrame<S> {
    pub(super) fn new(summarizer: S) -> Self {
        Self { summarizer, older_tails: Vec::new(), newer_rows: Vec::new(), newer: S::Summary::default() }
    }

    fn make_newer_older(&mut self) -> Result<()> {
        self.newer = S::Summary::default();
        while let Some(row) = self.newer_rows.pop() {
            let longer = self.summarizer.with_row(self.older_tails.last().unwrap_or(&self.newer), &row)?;
            self.older_tails.push(longer);
        }
        Ok(())
    }
}

impl<S: Summarizer + 'static> Accumulator for MovingFrame<S> {
    fn update_batch(&mut self, arguments: &[ArrayRef]) -> Result<()> {
        for at in 0..arguments[0].len() {
            let row = S::row(arguments, at);
            self.newer = self.summarizer.with_row(&self.newer, &row)?;
            self.newer_rows.push(row);
        }
        Ok(())
    }

    fn retract_batch(&mut self, arguments: &[ArrayRef]) -> Result<()> {
        for _ in 0..arguments[0].len() {
            if self.older_tails.is_empty() {
                self.make_newer_older()?;
            }
            self.older_tails.pop();
        }
        Ok(())
    }

    fn supports_retract_batch(&self) -> bool {
        true
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        self.summarizer.value(self.older_tails.last().unwrap_or(&S::Summary::default()), &self.newer)
    }

    fn size(&self) -> usize {
        size_of_val(self) + size_of_val(&self.older_tails[..]) + size_of_val(&self.newer_rows[..])
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        internal_err!("a moving frame has no state to hand on")
    }

    fn merge_batch(&mut self, _: &[ArrayRef]) -> Result<()> {
        internal_err!("a moving frame takes no states")
    }
}

/// `sum` and `avg` of doubles, which are common enough to deserve plain numbers as their summary.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Total {
    Sum,
    Mean,
}

#[derive(Debug, Default, Clone, Copy)]
pub(super) struct CountedSum {
    count: u64,
    sum: f64,
}

impl Summarizer for Total {
    type Row = Option<f64>;
    type Summary = CountedSum;

    fn row(arguments: &[ArrayRef], at: usize) -> Option<f64> {
        let values = arguments[0].as_primitive::<Float64Type>();
        values.is_valid(at).then(|| values.value(at))
    }

    fn with_row(&self, summary: &CountedSum, row: &Option<f64>) -> Result<CountedSum> {
        Ok(row.map_or(*summary, |value| CountedSum { count: summary.count + 1, sum: summary.sum + value }))
    }

    fn value(&self, older: &CountedSum, newer: &CountedSum) -> Result<ScalarValue> {
        let (count, sum) = (older.count + newer.count, older.sum + newer.sum);
        let value = if *self == Self::Mean { sum / count as f64 } else { sum };
        Ok(ScalarValue::Float64((count > 0).then_some(value)))
    }
}

/// Any other function, whose summary is the state of DataFusion's own accumulator. That of no rows is empty.
#[derive(Debug)]
pub(super) struct ByState {
    function: Arc<dyn AggregateUDFImpl>,
    arguments: Vec<FieldRef>,
    result: FieldRef,
    schema: Schema,
}

impl ByState {
    pub(super) fn new(function: Arc<dyn AggregateUDFImpl>, call: &AccumulatorArgs) -> Self {
        let (arguments, result) = (call.expr_fields.to_vec(), Arc::clone(&call.return_field));
        Self { function, arguments, result, schema: Schema::empty() }
    }

    fn merged(&self, states: &[&Vec<ScalarValue>]) -> Result<Box<dyn Accumulator>> {
        let mut accumulator = self.function.accumulator(AccumulatorArgs {
            return_field: Arc::clone(&self.result),
            schema: &self.schema,
            ignore_nulls: false,
            order_bys: &[],
            is_reversed: false,
            name: self.function.name(),
            is_distinct: false,
            exprs: &[],
            expr_fields: &self.arguments,
        })?;
        for state in states.iter().filter(|state| !state.is_empty()) {
            accumulator.merge_batch(&state.iter().map(ScalarValue::to_array).collect::<Result<Vec<_>>>()?)?;
        }
        Ok(accumulator)
    }
}

impl Summarizer for ByState {
    type Row = Vec<ArrayRef>;
    type Summary = Vec<ScalarValue>;

    fn row(arguments: &[ArrayRef], at: usize) -> Vec<ArrayRef> {
        arguments.iter().map(|values| values.slice(at, 1)).collect()
    }

    fn with_row(&self, summary: &Self::Summary, row: &Self::Row) -> Result<Self::Summary> {
        let mut accumulator = self.merged(&[summary])?;
        accumulator.update_batch(row)?;
        accumulator.state()
    }

    fn value(&self, older: &Self::Summary, newer: &Self::Summary) -> Result<ScalarValue> {
        self.merged(&[older, newer])?.evaluate()
    }
}
