//! The side of a window join that is collected before any point is read.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};

use datafusion::arrow::array::{Array, ArrayRef, NullArray, RecordBatch, new_empty_array};
use datafusion::arrow::compute::concat;
use datafusion::arrow::datatypes::Schema;
use datafusion::common::utils::memory::RecordBatchMemoryCounter;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::physical_plan::joins::utils::JoinFilter;
use futures::TryStreamExt;

use super::bounds::TargetWindows;
use super::calls::worked_out;
use super::condition::SideRows;
use super::join::WindowJoin;
use super::keys::{KeyGroups, KeyStretch};
use super::search::TargetSearch;
use crate::base::error::{Result, bad_usage};
use crate::scan::Windows;

/// About what the search, and the union of its windows, take for each target.
const BYTES_PER_TARGET: usize = 96;

/// Where the spectra are known, the union of more windows than this costs more to make than it prunes.
const MOST_WINDOWS_BESIDE_SPECTRA: usize = 1 << 16;

/// The collected side of a join, which all partitions share.
#[derive(Debug)]
pub(crate) struct Targets {
    /// Those of the input, then the calls that are worked out.
    pub(super) columns: Vec<ArrayRef>,
    pub(super) groups: KeyGroups,
    pub(super) search: TargetSearch,
    /// The join's filter, on `columns`.
    pub(super) filter: Option<JoinFilter>,
    /// Whether every number in a target's window passes the filter.
    pub(super) has_exact_windows: bool,
    /// For each, whether it is in a pair, if the join asks that.
    pub(super) matched: Vec<AtomicBool>,
    /// Which partitions are done in the current execution.
    finished: Mutex<Vec<bool>>,
    _reservation: Option<MemoryReservation>,
}

impl Targets {
    pub(super) async fn collect(
        join: &WindowJoin,
        mut input: SendableRecordBatchStream,
        reservation: MemoryReservation,
        partitions: usize,
    ) -> Result<Arc<Self>> {
        let mut batches = Vec::new();
        let mut memory = RecordBatchMemoryCounter::new();
        while let Some(batch) = input.try_next().await? {
            reservation.try_grow(memory.count_batch(&batch) + batch.num_rows() * BYTES_PER_TARGET)?;
            batches.push(batch);
        }
        let targets = Self::new(join, &input.schema(), &batches)?;
        Ok(Arc::new(Self { finished: Mutex::new(vec![false; partitions]), _reservation: Some(reservation), ..targets }))
    }

    /// Also hands down to the scan of the points what they can match.
    pub(crate) fn new(join: &WindowJoin, schema: &Schema, batches: &[RecordBatch]) -> Result<Self> {
        let count: usize = batches.iter().map(RecordBatch::num_rows).sum();
        if count >= u32::MAX as usize {
            bad_usage!("the smaller side of a join cannot have {count} rows");
        }
        let mut groups = KeyGroups::new(&join.keys, schema)?;
        let mut stretches: Vec<KeyStretch> = Vec::new();
        for batch in batches {
            let before = stretches.last().map_or(0, |last| last.end);
            let own = groups.add(&join.keys, batch)?;
            stretches.extend(own.into_iter().map(|own| KeyStretch { end: before + own.end, ..own }));
        }
        let mut columns = used_columns(join, schema, batches, count)?;
        let mut filter = None;
        let mut windows = TargetWindows { windows: Vec::new(), are_exact: false };
        if let Some(written) = &join.filter {
            let side = join.targets_side();
            let (shortened, extended) = worked_out(written, SideRows { side, columns: &columns, count })?;
            columns = extended;
            if let Some(value) = &join.value {
                windows = TargetWindows::new(&shortened, value, SideRows { side, columns: &columns, count });
            }
            filter = Some(shortened);
        }
        if let Some(hint) = &join.hints.spectra {
            hint.spectra.set(groups.spectra(hint)?);
        }
        let has_spectra = join.hints.spectra.as_ref().is_some_and(|hint| hint.index.is_some());
        match &join.hints.windows {
            Some(hint) if has_spectra && count > MOST_WINDOWS_BESIDE_SPECTRA => hint.set(Windows::all()),
            Some(hint) => hint.set(windows.windows.iter().copied().collect()),
            None => {}
        }
        let marks = if join.keeps.waits_for_all_points() { count } else { 0 };
        Ok(Self {
            columns,
            search: TargetSearch::new(&stretches, groups.len(), windows.windows),
            groups,
            filter,
            has_exact_windows: windows.are_exact,
            matched: (0..marks).map(|_| AtomicBool::new(false)).collect(),
            finished: Mutex::default(),
            _reservation: None,
        })
    }

    /// Notes that `partition` is done, and returns whether it is the last, which gives the rows that
    /// depend on all of them. Another execution then begins anew, and finds the same matches.
    pub(super) fn finish(&self, partition: usize) -> bool {
        let mut finished = self.finished.lock().unwrap_or_else(PoisonError::into_inner);
        finished[partition] = true;
        let is_last = finished.iter().all(|&is_done| is_done);
        if is_last {
            finished.fill(false);
        }
        is_last
    }
}

/// The columns of `batches` in one piece each. Those that are only keys are not copied.
fn used_columns(join: &WindowJoin, schema: &Schema, batches: &[RecordBatch], count: usize) -> Result<Vec<ArrayRef>> {
    let sources = join.output.iter().chain(join.filter.iter().flat_map(JoinFilter::column_indices));
    let used: Vec<usize> =
        sources.filter(|source| source.side != join.points_side).map(|source| source.index).collect();
    let mut columns = Vec::new();
    for (at, field) in schema.fields().iter().enumerate() {
        let parts: Vec<&dyn Array> = batches.iter().map(|batch| batch.column(at).as_ref()).collect();
        columns.push(match parts[..] {
            _ if !used.contains(&at) => Arc::new(NullArray::new(count)),
            [] => new_empty_array(field.data_type()),
            _ => concat(&parts)?,
        });
    }
    Ok(columns)
}
