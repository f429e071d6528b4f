//! Holds a list of targets to the session's memory limit. Traces are made in passes, but the list is held whole.

use std::sync::Arc;

use datafusion::execution::memory_pool::{MemoryConsumer, MemoryPool, MemoryReservation};

use crate::base::error::{Result, bad_usage};

/// What a row takes until it is a target with its options settled, beside its cells.
const ROW_BYTES: usize = 450;
/// What a byte of a list takes, in the copies of its text and as cells.
const TEXT_EXPANSION: usize = 8;

/// For reading a list of this many `rows` and `bytes`.
pub(crate) fn reserve_for_reading(pool: &Arc<dyn MemoryPool>, rows: usize, bytes: usize) -> Result<MemoryReservation> {
    reserve_for_targets(pool, rows, rows.saturating_mul(ROW_BYTES).saturating_add(bytes.saturating_mul(TEXT_EXPANSION)))
}

pub(super) fn reserve_for_targets(pool: &Arc<dyn MemoryPool>, count: usize, bytes: usize) -> Result<MemoryReservation> {
    let memory = MemoryConsumer::new("MzPeakTargets").register(pool);
    if memory.try_grow(bytes).is_err() {
        bad_usage!(
            "{count} targets need about {} MiB, which is more than the memory limit leaves; raise that, or split the list",
            bytes.div_ceil(1 << 20)
        );
    }
    Ok(memory)
}
