//! Reads target lists from files and from tables in memory.

use datafusion::arrow::array::RecordBatch;
use datafusion::prelude::SessionContext;

use crate::error::{At, Result};
use crate::format::sheet::Cells;
use crate::session::registered_io;
use crate::store::{Location, read_whole};
use crate::trace::list::{ListOptions, targets_of, targets_of_batches};
use crate::trace::{Target, reserve_for_reading};

/// Reads a target list from delimited text or a workbook, at a path or URL.
pub async fn read_targets(ctx: &SessionContext, file: &str) -> Result<Vec<Target>> {
    read_targets_with(ctx, file, &ListOptions::default()).await
}

/// As [`read_targets`], for a list that needs an adduct, a unit of time or its columns named.
pub async fn read_targets_with(ctx: &SessionContext, file: &str, options: &ListOptions) -> Result<Vec<Target>> {
    let location = Location::parse(file)?;
    let bytes = read_whole(&registered_io(ctx)?, &location).await.at(&location)?;
    let rows = memchr::memchr_iter(b'\n', &bytes).count().saturating_sub(1);
    let _memory = reserve_for_reading(&ctx.runtime_env().memory_pool, rows, bytes.len()).at(&location)?;
    Cells::parse(&bytes, &location).and_then(|cells| targets_of(cells, options, &location.to_string())).at(&location)
}

/// Reads a target list from a table in memory, which has the same headers as a file would.
pub fn targets_from_batches(batches: &[RecordBatch]) -> Result<Vec<Target>> {
    targets_from_batches_with(batches, &ListOptions::default())
}

/// As [`targets_from_batches`], for a table that needs an adduct, a unit of time or its columns named.
pub fn targets_from_batches_with(batches: &[RecordBatch], options: &ListOptions) -> Result<Vec<Target>> {
    targets_of_batches(batches, options)
}
