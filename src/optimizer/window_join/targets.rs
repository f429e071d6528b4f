//! The side of a window join that is collected before any point is read.

use super::join::WindowJoin;
use crate::base::error::{Result, bad_usage};
use crate::scan::{OverlappingWindows, Window};
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::compute::concat_batches;
use datafusion::execution::TaskContext;
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryReservation};
use datafusion::physical_plan::{ExecutionPlan, execute_stream};
use futures::TryStreamExt;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};

/// About what the matcher, and the union of its windows, take for each window.
const BYTES_PER_WINDOW: usize = 128;

/// The collected side of a join, which all partitions share.
#[derive(Debug)]
pub(super) struct Targets {
    pub(super) batch: RecordBatch,
    /// The row of each window.
    pub(super) matcher: OverlappingWindows<u32>,
    /// Whether every pair that the matcher proposes is sure to pass the filter.
    pub(super) is_exact: bool,
    pub(super) matched: Vec<AtomicBool>,
    /// Which partitions are done in the current execution.
    finished: Mutex<Vec<bool>>,
    _reservation: MemoryReservation,
}

impl Targets {
    pub(super) async fn collect(
        join: &WindowJoin,
        targets: Arc<dyn ExecutionPlan>,
        context: Arc<TaskContext>,
        partitions: usize,
    ) -> Result<Arc<Self>> {
        let reservation = MemoryConsumer::new("WindowJoin").register(context.memory_pool());
        let schema = targets.schema();
        let mut batches = Vec::new();
        let mut stream = execute_stream(targets, context)?;
        while let Some(batch) = stream.try_next().await? {
            reservation.try_grow(batch.get_array_memory_size() + batch.num_rows() * BYTES_PER_WINDOW)?;
            batches.push(batch);
        }
        let batch = concat_batches(&schema, &batches)?;
        if batch.num_rows() > u32::MAX as usize {
            bad_usage!("a join cannot have {} windows", batch.num_rows());
        }
        let windows = join.windows(&batch)?;
        // NaN leaves a window open, and SQL has its own order for that and for the two zeros.
        let is_plain =
            |window: &Window| window.low > window.high || (window.low.is_normal() && window.high.is_normal());
        let is_exact = join.is_only_bounds && join.bounds.len() == 2 && windows.iter().all(is_plain);
        join.scan_windows.set(windows.iter().copied().collect());
        let matched = windows.iter().map(|_| AtomicBool::new(false)).collect();
        Ok(Arc::new(Self {
            batch,
            matcher: OverlappingWindows::new(windows.iter().copied().zip(0..)),
            is_exact,
            matched,
            finished: Mutex::new(vec![false; partitions]),
            _reservation: reservation,
        }))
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
