//! Any small file as a table, so that a sample sheet or a target list joins with the runs.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use bytes::Bytes;
use datafusion::arrow::array::{ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray};
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::arrow::json::ReaderBuilder;
use datafusion::arrow::json::reader::infer_json_schema_from_iterator;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use serde_json::Value;

use super::cells::Cells;
use super::headers::is_mz_header;
use super::numbers::Notation;
use super::row::Row;
use crate::base::error::{Error, Result, bad_content, guard};
use crate::base::limits::{self, Limit};
use crate::base::statement::StatementContext;
use crate::format::text::decode_text;
use crate::store::Location;

/// How a small table is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum TableFormat {
    Parquet,
    Json,
    /// Delimited text, or a workbook.
    Sheet,
}

impl TableFormat {
    pub(crate) fn of(bytes: &[u8], location: &Location) -> Self {
        let extension = location.file_name().rsplit('.').next().unwrap_or_default().to_ascii_lowercase();
        match extension.as_str() {
            _ if bytes.starts_with(b"PAR1") || extension == "parquet" => Self::Parquet,
            "json" | "ndjson" | "jsonl" => Self::Json,
            _ => Self::Sheet,
        }
    }
}

/// The table in a CSV, TSV, workbook, JSON or Parquet file. A `delimiter` that is not given is worked out.
pub(crate) fn read_table(
    bytes: Bytes,
    delimiter: Option<u8>,
    location: &Location,
    statement: &StatementContext,
) -> Result<RecordBatch> {
    // Short rows under a long header take far more room than their text.
    let most_cells = limits::TABLE_CELLS.or_times(4, bytes.len() as u64);
    let table = match TableFormat::of(&bytes, location) {
        TableFormat::Parquet => guard(|| of_parquet(bytes)),
        TableFormat::Json => of_json(&decode_text(&bytes), &most_cells),
        TableFormat::Sheet => of_cells(Cells::parse(&bytes, delimiter, location, statement)?, &most_cells),
    };
    with_run_column(table?)
}

fn of_parquet(bytes: Bytes) -> Result<RecordBatch> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(bytes)?;
    let schema = with_distinct_names(builder.schema());
    // One batch needs no second copy. The footer's count is not trusted with memory beyond this.
    let rows = builder.metadata().file_metadata().num_rows().clamp(1, 1 << 23) as usize;
    Ok(datafusion::arrow::compute::concat_batches(
        &schema,
        &builder.with_batch_size(rows).build()?.collect::<Result<Vec<_>, _>>()?,
    )?)
}

/// An array of objects, or one object on each line.
fn of_json(text: &str, most_cells: &Limit) -> Result<RecordBatch> {
    let mut rows = Vec::new();
    for value in serde_json::Deserializer::from_str(text).into_iter::<Value>() {
        match value.map_err(|error| Error::Content(format!("it is no valid JSON ({error})")))? {
            Value::Array(items) => rows.extend(items),
            row => rows.push(row),
        }
    }
    let schema = Arc::new(infer_json_schema_from_iterator(rows.iter().map(Ok))?);
    most_cells.check(rows.len() as u64 * schema.flattened_fields().len() as u64)?;
    let mut decoder = ReaderBuilder::new(Arc::clone(&schema)).with_coerce_primitive(true).build_decoder()?;
    decoder.serialize(&rows)?;
    Ok(decoder.flush()?.unwrap_or_else(|| RecordBatch::new_empty(schema)))
}

fn of_cells(mut cells: Cells, most_cells: &Limit) -> Result<RecordBatch> {
    let Some(header) = cells.header() else { bad_content!("it is empty") };
    if cells.rows[header].cells.iter().all(|name| Notation::is_number(name)) {
        bad_content!("row {}: a header with the names of the columns is expected here", cells.rows[header].number);
    }
    cells.fit_header(header)?;
    most_cells.check(cells.rows.len() as u64 * cells.rows[header].cells.len() as u64)?;
    let names = distinct_names(&cells.rows[header].cells);
    let arrays = typed_columns(&cells, header, &(0..names.len()).collect::<Vec<_>>())?;
    Ok(RecordBatch::try_from_iter_with_nullable(
        names.into_iter().zip(arrays).map(|(name, array)| (name, array, true)),
    )?)
}

/// The `columns` under the row `header`, each as numbers, truth values or text.
pub(crate) fn typed_columns(cells: &Cells, header: usize, columns: &[usize]) -> Result<Vec<ArrayRef>> {
    let names = &cells.rows[header];
    let rows = &cells.rows[header + 1..];
    let filled = |column: usize| rows.iter().map(move |row| row.cell(column)).filter(|text| !is_missing(text));
    // An identifier such as 007 would lose its zeros as a number.
    let is_padded = |text: &str| text.len() > 1 && text.starts_with('0') && text.bytes().all(|b| b.is_ascii_digit());
    let is_numeric = |column: &usize| {
        let name = names.cell(*column).to_lowercase();
        let is_mz = is_mz_header(&name);
        is_mz
            || (!matches!(&*name, "run" | "name")
                && filled(*column).next().is_some()
                && filled(*column).all(|text| Notation::is_number(text) && !is_padded(text)))
    };
    let numeric: Vec<usize> = (0..names.cells.len()).filter(is_numeric).collect();
    let notation = Notation::of(cells, header, &numeric);
    let names = distinct_names(&names.cells);
    let mut arrays = Vec::new();
    for &column in columns {
        let name = &names[column];
        let texts = || rows.iter().map(|row| Some(row.cell(column)).filter(|text| !text.is_empty()));
        let flag = |text: &str| text.to_ascii_lowercase().parse::<bool>().ok();
        let array: ArrayRef = if !numeric.contains(&column) {
            match texts().flatten().next().is_some() && texts().flatten().all(|text| flag(text).is_some()) {
                true => Arc::new(texts().map(|text| flag(text?)).collect::<BooleanArray>()),
                false => Arc::new(texts().collect::<StringArray>()),
            }
        } else if filled(column).all(|text| text.parse::<i64>().is_ok()) {
            Arc::new(texts().map(|text| text?.parse().ok()).collect::<Int64Array>())
        } else {
            let number =
                |row: &Row| if is_missing(row.cell(column)) { Ok(None) } else { notation.number(row, column, name) };
            Arc::new(rows.iter().map(number).collect::<Result<Float64Array>>()?)
        };
        arrays.push(array);
    }
    Ok(arrays)
}

/// A header that is repeated, as those of an SDRF file are, is numbered from its second column on: `a`, `a_2`, `a_3`.
fn distinct_names(headers: &[String]) -> Vec<String> {
    let written: HashSet<&String> = headers.iter().collect();
    let mut counts: HashMap<String, usize> = HashMap::new();
    let mut names = Vec::new();
    for (column, header) in headers.iter().enumerate() {
        let stem = if header.is_empty() { format!("column_{}", column + 1) } else { header.clone() };
        let count = counts.entry(stem.clone()).or_default();
        let mut name = stem.clone();
        *count += 1;
        if *count > 1 {
            *count = (*count..).find(|number| !written.contains(&format!("{stem}_{number}"))).unwrap_or(*count);
            name = format!("{stem}_{count}");
        }
        names.push(name);
    }
    names
}

/// The same fields under [`distinct_names`].
pub(crate) fn with_distinct_names(schema: &Schema) -> SchemaRef {
    let names: Vec<_> = schema.fields().iter().map(|field| field.name().clone()).collect();
    let fields = schema.fields().iter().zip(distinct_names(&names));
    let fields: Vec<_> = fields.map(|(field, name)| field.as_ref().clone().with_name(name)).collect();
    Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone()))
}

/// How R, pandas and spreadsheets write a number that is not there.
pub(crate) fn is_missing(text: &str) -> bool {
    const WORDS: [&str; 14] =
        ["", "na", "n/a", "n.a.", "#n/a", "#n/a n/a", "#na", "<na>", "nan", "-nan", "null", "#null!", "#nv", "\\n"];
    matches!(text, "None" | "-" | "--" | "–" | "—" | ".") || WORDS.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// A header such as `RUN` or `Run` gets a twin named `run`, since SQL lowers names that are not quoted.
fn with_run_column(table: RecordBatch) -> Result<RecordBatch> {
    let schema = table.schema();
    let Some(at) = schema.fields().iter().position(|field| field.name().eq_ignore_ascii_case("run")) else {
        return Ok(table);
    };
    if schema.index_of("run").is_ok() {
        return Ok(table);
    }
    let fields = schema.fields().iter().cloned().chain([Arc::new(schema.field(at).clone().with_name("run"))]);
    let columns = table.columns().iter().chain([table.column(at)]).cloned().collect();
    Ok(RecordBatch::try_new(Arc::new(Schema::new(fields.collect::<Vec<_>>())), columns)?)
}
