//! Reads target lists from files and from tables in memory.

use datafusion::arrow::array::RecordBatch;
use datafusion::prelude::SessionContext;

use crate::base::error::Result;
use crate::base::spelling::Spelling;
use crate::base::statement::StatementContext;
use crate::question::trace::Target;
use crate::question::trace::list::{ListOptions, TargetList, read_list_batches, read_list_file};
use crate::session::registered_io;
use crate::store::Location;

/// Reads a target list from delimited text, a workbook, Parquet or JSON, at a path or URL.
pub async fn read_targets(ctx: &SessionContext, file: &str) -> Result<Vec<Target>> {
    read_targets_with(ctx, file, &ListOptions::default()).await
}

/// As [`read_targets`], for a list that needs an adduct, a unit of time or its columns named.
pub async fn read_targets_with(ctx: &SessionContext, file: &str, options: &ListOptions) -> Result<Vec<Target>> {
    Ok(read_target_list(ctx, file, options).await?.targets)
}

/// As [`read_targets_with`], and tells how the list was read.
pub async fn read_target_list(ctx: &SessionContext, file: &str, options: &ListOptions) -> Result<TargetList> {
    let io = registered_io(ctx)?;
    read_list_file(&ctx.state(), &io, &Location::parse(file)?, options, io.statement.spelling()).await
}

/// Reads a target list from a table in memory, which has the same headers as a file would.
pub fn targets_from_batches(batches: &[RecordBatch]) -> Result<Vec<Target>> {
    targets_from_batches_with(batches, &ListOptions::default())
}

/// As [`targets_from_batches`], for a table that needs an adduct, a unit of time or its columns named.
pub fn targets_from_batches_with(batches: &[RecordBatch], options: &ListOptions) -> Result<Vec<Target>> {
    Ok(target_list_from_batches(batches, options)?.targets)
}

/// As [`targets_from_batches_with`], and tells how the table was read.
pub fn target_list_from_batches(batches: &[RecordBatch], options: &ListOptions) -> Result<TargetList> {
    read_list_batches(batches, options, &StatementContext::unattended(), Spelling::default())
}
