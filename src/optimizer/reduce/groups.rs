//! The groups that one partition has seen, with the states of their aggregates.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, RecordBatch, RecordBatchOptions, UInt32Array};
use datafusion::arrow::buffer::NullBuffer;
use datafusion::arrow::compute::take;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::logical_expr::{EmitTo, GroupsAccumulator};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr::utils::collect_columns;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::aggregates::AggregateExec;
use datafusion::physical_plan::aggregates::group_values::{GroupValues, new_group_values};
use datafusion::physical_plan::aggregates::order::GroupOrdering;

use super::bins::{Bins, evaluate_key};
use super::reducer::Reducer;
use crate::base::error::{Error, Result};
use crate::optimizer::stretches;

type Expr = Arc<dyn PhysicalExpr>;

/// One expression of `GROUP BY`.
struct Key {
    /// If it is steady, it refers to [`Groups::steady_columns`].
    expr: Expr,
    /// Whether it is the same for a whole spectrum. Then its columns tell the stretches, and it is worked out only
    /// for their first rows.
    is_steady: bool,
}

/// One aggregate, and its state for each group.
struct Aggregate {
    reducer: Reducer,
    argument: Expr,
    filter: Option<Expr>,
    states: Box<dyn GroupsAccumulator>,
}

/// A hash table that takes rows a stretch at a time.
pub(super) struct Groups {
    schema: SchemaRef,
    keys: Vec<Key>,
    /// The input columns of the steady keys.
    steady_columns: Vec<usize>,
    aggregates: Vec<Aggregate>,
    values: Box<dyn GroupValues>,
    /// Finds the groups of a lone key.
    bins: Bins,
    one_text: stretches::OneText,
    /// The group of each stretch of the last batch.
    places: Vec<usize>,
}

impl Groups {
    /// `partial` is the aggregate whose rows these are, and `steady` tells for each of its keys whether it is.
    pub(super) fn new(partial: &AggregateExec, steady: &[bool]) -> Result<Self> {
        let keys = partial.group_expr().input_exprs().into_iter().zip(steady);
        let mut keys: Vec<Key> = keys.map(|(expr, &is_steady)| Key { expr, is_steady }).collect();
        let columns = keys.iter().filter(|key| key.is_steady).flat_map(|key| collect_columns(&key.expr));
        let mut steady_columns: Vec<usize> = columns.map(|column| column.index()).collect();
        steady_columns.sort_unstable();
        steady_columns.dedup();
        for key in keys.iter_mut().filter(|key| key.is_steady) {
            key.expr = on_columns(&key.expr, &steady_columns)?;
        }
        let mut aggregates = Vec::new();
        for (aggregate, filter) in partial.aggr_expr().iter().zip(partial.filter_expr()) {
            let reducer = Reducer::of(aggregate)
                .ok_or_else(|| Error::Usage(format!("{} cannot be reduced", aggregate.name())))?;
            let argument = aggregate.expressions().swap_remove(0);
            aggregates.push(Aggregate {
                reducer,
                argument,
                filter: filter.clone(),
                states: aggregate.create_groups_accumulator()?,
            });
        }
        let values =
            new_group_values(partial.group_expr().group_schema(&partial.input().schema())?, &GroupOrdering::None)?;
        Ok(Self {
            schema: partial.schema(),
            keys,
            steady_columns,
            aggregates,
            values,
            bins: Bins::default(),
            one_text: stretches::OneText::default(),
            places: Vec::new(),
        })
    }

    pub(super) fn memory(&self) -> usize {
        self.values.size()
            + self.bins.memory()
            + self.aggregates.iter().map(|aggregate| aggregate.states.size()).sum::<usize>()
    }

    pub(super) fn add(&mut self, batch: &RecordBatch) -> Result {
        let rows = batch.num_rows();
        if rows == 0 {
            return Ok(());
        }
        let evaluate = |expr: &Expr| Ok::<_, Error>(expr.evaluate(batch)?.into_array(rows)?);
        let arguments =
            self.aggregates.iter().map(|aggregate| evaluate(&aggregate.argument)).collect::<Result<Vec<_>>>()?;
        let moving_keys =
            self.keys.iter().map(|key| (!key.is_steady).then(|| evaluate_key(&key.expr, batch)).transpose());
        let moving_keys = moving_keys.collect::<Result<Vec<_>>>()?;

        if let [Some(key)] = &moving_keys[..]
            && has_short_stretches(key)?
        {
            self.bins.intern(key, self.values.as_mut(), &mut self.places)?;
            for (aggregate, values) in self.aggregates.iter_mut().zip(arguments) {
                let passes = aggregate.filter.as_ref().map(evaluate).transpose()?;
                let passes = passes.as_ref().map(AsArray::as_boolean);
                aggregate.states.update_batch(&[values], &self.places, passes, self.values.len())?;
            }
            return Ok(());
        }
        let needs_each_row =
            self.aggregates.iter().zip(&arguments).any(|(aggregate, values)| aggregate.reducer.needs_each_row(values));
        let starts = if needs_each_row {
            (0..rows).collect()
        } else {
            let steady = self.steady_columns.iter().map(|&column| batch.column(column));
            let steady = steady.filter(|column| !self.one_text.is_all_of(column));
            stretches::starts(&steady.chain(moving_keys.iter().flatten()).cloned().collect::<Vec<_>>(), rows)?
        };
        let keys = self.keys_at(&starts, batch, moving_keys)?;
        match &keys[..] {
            [key] => self.bins.intern(key, self.values.as_mut(), &mut self.places)?,
            _ => self.values.intern(&keys, &mut self.places)?,
        }

        let ends = starts[1..].iter().copied().chain([rows]);
        let stretches: Vec<Range<usize>> = starts.iter().zip(ends).map(|(&start, end)| start..end).collect();
        for (aggregate, values) in self.aggregates.iter_mut().zip(&arguments) {
            let mut valid = values.logical_nulls();
            if let Some(filter) = &aggregate.filter {
                let passes = evaluate(filter)?;
                let is_true = NullBuffer::new(passes.as_boolean().values().clone());
                valid = NullBuffer::union(NullBuffer::union(Some(&is_true), passes.nulls()).as_ref(), valid.as_ref());
            }
            let valid = valid.filter(|valid| valid.null_count() > 0);
            let states = aggregate.reducer.states(values, valid.as_ref(), &stretches);
            aggregate.states.merge_batch(&states, &self.places, self.values.len())?;
        }
        Ok(())
    }

    /// The keys of the rows `starts`. `moving_keys` has those that are not steady, for all rows.
    fn keys_at(
        &self,
        starts: &[usize],
        batch: &RecordBatch,
        moving_keys: Vec<Option<ArrayRef>>,
    ) -> Result<Vec<ArrayRef>> {
        let starts = UInt32Array::from_iter_values(starts.iter().map(|&row| row as u32));
        let steady = batch.project(&self.steady_columns)?;
        let columns = steady.columns().iter().map(|column| take(column, &starts, None)).collect::<Result<_, _>>()?;
        let options = RecordBatchOptions::new().with_row_count(Some(starts.len()));
        let firsts = RecordBatch::try_new_with_options(steady.schema(), columns, &options)?;
        let mut keys = Vec::new();
        for (key, moving) in self.keys.iter().zip(moving_keys) {
            keys.push(match moving {
                Some(values) => take(&values, &starts, None)?,
                None => key.expr.evaluate(&firsts)?.into_array(starts.len())?,
            });
        }
        Ok(keys)
    }

    /// Takes all groups out, as rows of keys and states.
    pub(super) fn take(&mut self) -> Result<Option<RecordBatch>> {
        if self.values.is_empty() {
            return Ok(None);
        }
        let mut columns = self.values.emit(EmitTo::All)?;
        for aggregate in &mut self.aggregates {
            columns.extend(aggregate.states.state(EmitTo::All)?);
        }
        self.values.clear_shrink(0);
        self.bins = Bins::default();
        Ok(Some(RecordBatch::try_new(Arc::clone(&self.schema), columns)?))
    }
}

/// Whether rows are better added one by one, as a sample from the middle of `key` suggests.
fn has_short_stretches(key: &ArrayRef) -> Result<bool> {
    const SAMPLE: usize = 256;
    const SHORT: usize = 8;
    let sample = key.slice(key.len().saturating_sub(SAMPLE) / 2, key.len().min(SAMPLE));
    Ok(stretches::starts(std::slice::from_ref(&sample), sample.len())?.len() * SHORT > sample.len())
}

/// `expr` for a batch that has only the ascending `columns` of its input.
fn on_columns(expr: &Expr, columns: &[usize]) -> Result<Expr> {
    let renumber = |part: Expr| {
        let Some(column) = part.downcast_ref::<Column>() else { return Ok(Transformed::no(part)) };
        let place = columns.partition_point(|&other| other < column.index());
        Ok(Transformed::yes(Arc::new(Column::new(column.name(), place)) as Expr))
    };
    Ok(Arc::clone(expr).transform_up(renumber).data()?)
}
