//! Reads target lists from files and from tables in memory.

use bytes::Bytes;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::Schema;
use datafusion::prelude::SessionContext;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use crate::base::error::{At, Result, guard};
use crate::format::sheet::{Cells, TableFormat, read_table};
use crate::question::trace::list::{ListOptions, TargetList, list_of_batches, list_of_cells, wanted_columns};
use crate::question::trace::{Target, reserve_for_reading};
use crate::session::registered_io;
use crate::store::{Location, read_whole};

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
    let location = Location::parse(file)?;
    let bytes = read_whole(&registered_io(ctx)?, &location).await.at(&location)?;
    list_of_file(ctx, bytes, &location, options).at(&location)
}

fn list_of_file(ctx: &SessionContext, bytes: Bytes, location: &Location, options: &ListOptions) -> Result<TargetList> {
    let (source, pool) = (location.to_string(), &ctx.runtime_env().memory_pool);
    let statement = registered_io(ctx)?.statement;
    let format = TableFormat::of(&bytes, location);
    if format == TableFormat::Parquet {
        let reader = guard(|| Ok(ParquetRecordBatchReaderBuilder::try_new(bytes)?))?;
        let names = names_of(reader.schema());
        let wanted = wanted_columns(&names, options);
        let rows = usize::try_from(reader.metadata().file_metadata().num_rows()).unwrap_or(0);
        let _memory = reserve_for_reading(pool, rows, rows.saturating_mul(wanted.len() * size_of::<f64>()))?;
        let mask = ProjectionMask::roots(reader.parquet_schema(), wanted);
        let batches = guard(|| Ok(reader.with_projection(mask).build()?.collect::<Result<Vec<_>, _>>()?))?;
        return list_of_batches(&names, &batches, options, &source);
    }
    let rows = memchr::memchr_iter(b'\n', &bytes).count().saturating_sub(1);
    let _memory = reserve_for_reading(pool, rows, bytes.len())?;
    if format == TableFormat::Json {
        let table = read_table(bytes, location, &statement)?;
        return list_of_batches(&names_of(&table.schema()), &[table], options, &source);
    }
    list_of_cells(Cells::parse(&bytes, location, &statement)?, options, &source)
}

fn names_of(schema: &Schema) -> Vec<String> {
    schema.fields().iter().map(|field| field.name().clone()).collect()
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
    let names = batches.first().map(|batch| names_of(&batch.schema())).unwrap_or_default();
    list_of_batches(&names, batches, options, "the table of targets")
}
