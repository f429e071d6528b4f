//! Reads a target list from a file, from a table in memory, or from what a name in SQL stands for.

use bytes::Bytes;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{DataType, Schema};
use datafusion::execution::SessionState;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::options::ListOptions;
use super::read::{list_of_batches, list_of_cells, wanted_columns};
use super::reading::TargetList;
use crate::base::error::{At, Result, guard};
use crate::base::spelling::Spelling;
use crate::base::statement::StatementContext;
use crate::format::sheet::{Cells, TableFormat, read_table};
use crate::question::subject::{Named, NamedFile};
use crate::question::trace::memory::reserve_for_reading;
use crate::store::{Io, Location};

fn names_of(schema: &Schema) -> Vec<String> {
    schema.fields().iter().map(|field| field.name().clone()).collect()
}

/// The list in delimited text, a workbook, Parquet or JSON.
pub(crate) async fn read_list_file(
    state: &SessionState,
    io: &Io,
    file: &Location,
    options: &ListOptions,
    spelling: Spelling,
) -> Result<TargetList> {
    read_named_file(state, io, &NamedFile { location: file.clone(), sent: None }, options, spelling).await
}

async fn read_named_file(
    state: &SessionState,
    io: &Io,
    file: &NamedFile,
    options: &ListOptions,
    spelling: Spelling,
) -> Result<TargetList> {
    let (bytes, file) = (file.read(io).await?, &file.location);
    let list = list_of_bytes(state, &io.statement, bytes, file, options, spelling).at(file)?;
    Ok(list.with_warnings_told(&io.statement, file))
}

fn list_of_bytes(
    state: &SessionState,
    statement: &StatementContext,
    bytes: Bytes,
    file: &Location,
    options: &ListOptions,
    spelling: Spelling,
) -> Result<TargetList> {
    let pool = &state.runtime_env().memory_pool;
    let format = TableFormat::of(&bytes, file);
    if format == TableFormat::Parquet {
        let reader = guard(|| Ok(ParquetRecordBatchReaderBuilder::try_new(bytes)?))?;
        let names = names_of(reader.schema());
        let wanted = wanted_columns(&names, options);
        let rows = usize::try_from(reader.metadata().file_metadata().num_rows()).unwrap_or(0);
        let _memory = reserve_for_reading(pool, rows, rows.saturating_mul(wanted.len() * size_of::<f64>()))?;
        let mask = ProjectionMask::roots(reader.parquet_schema(), wanted);
        let batches = guard(|| Ok(reader.with_projection(mask).build()?.collect::<Result<Vec<_>, _>>()?))?;
        return list_of_batches(&names, &batches, options, spelling);
    }
    let rows = memchr::memchr_iter(b'\n', &bytes).count().saturating_sub(1);
    let _memory = reserve_for_reading(pool, rows, bytes.len())?;
    if format == TableFormat::Json {
        let table = read_table(bytes, None, file, statement)?;
        return list_of_batches(&names_of(&table.schema()), &[table], options, spelling);
    }
    list_of_cells(Cells::parse(&bytes, None, file, statement)?, options, spelling)
}

/// The list in a table, which has the same headers as a file would.
pub(crate) fn read_list_batches(
    batches: &[RecordBatch],
    options: &ListOptions,
    statement: &StatementContext,
    spelling: Spelling,
) -> Result<TargetList> {
    let names = batches.first().map(|batch| names_of(batch.schema_ref())).unwrap_or_default();
    Ok(list_of_batches(&names, batches, options, spelling)?.with_warnings_told(statement, "the table of targets"))
}

/// The list in the table, view or file `name`, as it is now. A table may be empty.
pub(crate) async fn read_named_list(
    state: &SessionState,
    name: &str,
    options: &ListOptions,
    spelling: Spelling,
) -> Result<TargetList> {
    let io = Io::new(state.config(), state.runtime_env());
    let place = format!("the targets in '{name}'");
    let table = match Named::find(state, name).await.at(&place)? {
        Named::File(file) => return read_named_file(state, &io, &file, options, spelling).await,
        Named::Table(table) => table,
    };
    let columns = table.schema().fields().len();
    let batches = table.rows(state, "targets").await.at(&place)?;
    let rows: usize = batches.iter().map(RecordBatch::num_rows).sum();
    if rows == 0 {
        return Ok(TargetList { kept_names: options.keep.clone(), ..TargetList::default() });
    }
    let memory = reserve_for_reading(&state.runtime_env().memory_pool, rows, rows * columns * size_of::<f64>());
    let _memory = memory.at(&place)?;
    read_list_batches(&batches, options, &io.statement, spelling).at(&place)
}

/// The types of the columns that `options` keep of the list `name`. A table is not read for this.
pub(crate) async fn kept_types(
    state: &SessionState,
    io: &Io,
    name: &str,
    options: &ListOptions,
    spelling: Spelling,
) -> Result<Vec<DataType>> {
    if options.keep.is_empty() {
        return Ok(Vec::new());
    }
    let place = format!("the targets in '{name}'");
    match Named::find(state, name).await.at(&place)? {
        Named::File(file) => Ok(read_named_file(state, io, &file, options, spelling).await?.kept.types()),
        Named::Table(table) => table.types_of(&options.keep).at(&place),
    }
}
