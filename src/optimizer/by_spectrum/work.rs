//! Window functions and aggregates over a batch of whole spectra.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, RecordBatch, UInt32Array};
use datafusion::arrow::compute::{SortColumn, concat, lexsort_to_indices, take_record_batch};
use datafusion::common::utils::evaluate_partition_ranges;
use datafusion::datasource::memory::MemorySourceConfig;
use datafusion::execution::TaskContext;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr::window::WindowExpr;
use datafusion::physical_expr::{LexOrdering, PhysicalSortExpr};
use datafusion::physical_plan::sorts::sort::SortExec;
use datafusion::physical_plan::windows::WindowAggExec;
use datafusion::physical_plan::{ExecutionPlan, collect, replace_children_if_necessary};

use crate::base::error::Result;

type Plan = Arc<dyn ExecutionPlan>;

/// Whether a window function is whole after DataFusion has encoded it. That leaves out, without a word, `FILTER`,
/// `IGNORE NULLS`, and that it was turned around to share a sort. Only `Debug` shows them.
pub fn is_sendable_window(function: &Arc<dyn WindowExpr>) -> bool {
    let described = format!("{function:?}");
    !["filter: Some(", "ignore_nulls: true", "is_reversed: true"].iter().any(|mark| described.contains(mark))
}

/// `slab` with the columns of `window` after its own. Its spectra begin at `starts`, and differ in the columns `keys`.
pub(super) fn add_windows(
    window: &WindowAggExec,
    keys: &[usize],
    slab: &RecordBatch,
    starts: &[usize],
) -> Result<RecordBatch> {
    let functions = window.window_expr();
    let further_keys = functions[0].partition_by().iter();
    let further_keys =
        further_keys.filter(|key| key.downcast_ref::<Column>().is_none_or(|key| !keys.contains(&key.index())));
    let further_keys: Vec<_> = further_keys.map(|key| PhysicalSortExpr::new_default(Arc::clone(key))).collect();
    let evaluate = |keys: &[PhysicalSortExpr], batch: &RecordBatch| {
        keys.iter().map(|key| key.evaluate_to_sort_column(batch)).collect::<Result<Vec<_>, _>>()
    };
    let spectra = || starts.iter().copied().zip(starts[1..].iter().copied().chain([slab.num_rows()]));

    let sort_keys = evaluate(&[&further_keys, functions[0].order_by()].concat(), slab)?;
    let mut sorted = slab.clone();
    if !sort_keys.is_empty() {
        let mut order = Vec::with_capacity(slab.num_rows());
        for (start, end) in spectra() {
            let part =
                |key: &SortColumn| SortColumn { values: key.values.slice(start, end - start), options: key.options };
            let within = lexsort_to_indices(&sort_keys.iter().map(part).collect::<Vec<_>>(), None)?;
            order.extend(within.values().iter().map(|row| row + start as u32));
        }
        sorted = take_record_batch(slab, &UInt32Array::from(order))?;
    }

    let mut results: Vec<Vec<ArrayRef>> = vec![Vec::new(); functions.len()];
    for (start, end) in spectra() {
        let spectrum = sorted.slice(start, end - start);
        for rows in evaluate_partition_ranges(spectrum.num_rows(), &evaluate(&further_keys, &spectrum)?)? {
            let partition = spectrum.slice(rows.start, rows.len());
            for (function, parts) in functions.iter().zip(&mut results) {
                parts.push(function.evaluate(&partition)?);
            }
        }
    }
    let mut columns = sorted.columns().to_vec();
    for parts in results {
        columns.push(concat(&parts.iter().map(AsRef::as_ref).collect::<Vec<&dyn Array>>())?);
    }
    Ok(RecordBatch::try_new(window.schema(), columns)?)
}

/// The rows of `aggregate` for one slab.
pub(super) async fn aggregate(aggregate: &Plan, slab: RecordBatch, task: Arc<TaskContext>) -> Result<Vec<RecordBatch>> {
    let mut input: Plan = MemorySourceConfig::try_new_exec(&[vec![slab.clone()]], slab.schema(), None)?;
    if let Some(Some(order)) = aggregate.required_input_ordering().pop() {
        input = Arc::new(SortExec::new(LexOrdering::from(order.into_single()), input));
    }
    Ok(collect(replace_children_if_necessary(Arc::clone(aggregate), vec![input])?, task).await?)
}
