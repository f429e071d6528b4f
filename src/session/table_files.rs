//! Files as tables: `FROM 'samples.csv'`, and `read_csv` and its kin, all through the reader of `--table`.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use datafusion::arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions, StringArray, new_null_array};
use datafusion::arrow::compute::{CastOptions, cast_with_options};
use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::catalog::{TableFunctionArgs, TableFunctionImpl, TableProvider};
use datafusion::common::TableReference;
use datafusion::datasource::MemTable;
use datafusion::error::Result as EngineResult;
use datafusion::logical_expr::planner::{PlannedRelation, RelationPlanner, RelationPlannerContext, RelationPlanning};
use datafusion::logical_expr::type_coercion::binary::binary_numeric_coercion;
use datafusion::logical_expr::{LogicalPlanBuilder, lit};
use datafusion::sql::sqlparser::ast::TableFactor;

use crate::base::error::{At, Error, Result, bad_usage};
use crate::base::options::{Options, Parameter, Value};
use crate::base::sql::file_named;
use crate::format::sheet::read_table;
use crate::question::search::read_spectrum_table;
use crate::question::sql::Arguments;
use crate::store::{Io, Location, RunFormat, files_named, is_archive_name, read_whole};
use crate::table::History;

/// Each reads any of the formats, which go by a file's content and name.
pub(super) const FUNCTIONS: [&str; 5] = ["read_csv", "read_csv_auto", "read_json", "read_parquet", "read_xlsx"];

/// The options that DuckDB's users write most.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct ReadOptions {
    delimiter: Option<String>,
    filename: bool,
    header: bool,
    union_by_name: bool,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self { delimiter: None, filename: false, header: true, union_by_name: true }
    }
}

impl Options for ReadOptions {
    fn parameters() -> Vec<Parameter<Self>> {
        vec![
            Parameter::field("delim", "TEXT", "What stands between cells", |own: &mut Self| &mut own.delimiter),
            Parameter::field("sep", "TEXT", "The same", |own: &mut Self| &mut own.delimiter),
            Parameter::field("filename", "", "Add a column with each row's file", |own: &mut Self| &mut own.filename),
            Parameter::field("header", "", "Always true", |own: &mut Self| &mut own.header),
            Parameter::field("union_by_name", "", "Always true", |own: &mut Self| &mut own.union_by_name),
        ]
    }
}

impl ReadOptions {
    fn delimiter(&self) -> Result<Option<u8>> {
        match self.delimiter.as_deref().map(str::as_bytes) {
            None => Ok(None),
            Some(b"\\t") => Ok(Some(b'\t')),
            Some(&[only]) => Ok(Some(only)),
            Some(_) => bad_usage!("delim must be one character, such as ';' or '\\t'"),
        }
    }
}

/// The files that a statement has read. It may be planned in parts, and a pipe can be read only once.
#[derive(Default)]
struct ReadFiles(Mutex<HashMap<(String, Option<u8>), RecordBatch>>);

/// Its errors name the file.
pub(crate) async fn read_table_file(io: &Io, location: &Location, delimiter: Option<u8>) -> Result<RecordBatch> {
    if is_archive_name(location.file_name()) {
        bad_usage!("{location}: it is an archive; read its tables with read_mzpeak");
    }
    let known = io.statement.part::<ReadFiles>();
    let known = || known.0.lock().unwrap_or_else(PoisonError::into_inner);
    let key = (location.identity(), delimiter);
    if let Some(table) = known().get(&key) {
        return Ok(table.clone());
    }
    let table = if RunFormat::of_name(location.file_name()).is_some_and(RunFormat::is_peak_list) {
        read_spectrum_table(io, location).await?
    } else {
        read_table(read_whole(io, location).await.at(location)?, delimiter, location, &io.statement).at(location)?
    };
    known().insert(key, table.clone());
    Ok(table)
}

/// The rows of `files` as one table in memory.
pub(super) async fn load(io: &Io, files: &[Location], options: &ReadOptions) -> Result<Arc<dyn TableProvider>> {
    if !(options.header && options.union_by_name) {
        bad_usage!("a file needs a header, and the columns of several always go by their names");
    }
    let delimiter = options.delimiter()?;
    let mut tables = Vec::new();
    for file in files {
        let table = read_table_file(io, file, delimiter).await?;
        tables.push(if options.filename { with_file_name(&table, file).at(file)? } else { table });
    }
    let schema = match &tables[..] {
        [only] => only.schema(),
        several => Arc::new(united_schema(several)),
    };
    let fitted = tables.iter().zip(files).map(|(table, file)| fitted(table, &schema).at(file));
    let fitted = fitted.collect::<Result<_>>()?;
    Ok(Arc::new(MemTable::try_new(schema, vec![fitted])?))
}

fn with_file_name(table: &RecordBatch, file: &Location) -> Result<RecordBatch> {
    if table.column_by_name("filename").is_some() {
        bad_usage!("it has a column filename of its own");
    }
    let names: ArrayRef = Arc::new(StringArray::new_repeated(file.to_string(), table.num_rows()));
    let fields = table.schema_ref().fields().iter().cloned();
    let fields: Vec<_> = fields.chain([Arc::new(Field::new("filename", DataType::Utf8, true))]).collect();
    Ok(RecordBatch::try_new(Arc::new(Schema::new(fields)), [table.columns(), &[names]].concat())?)
}

/// Numbers of two types get the wider, and anything else that differs is text. An empty column has no say.
fn united_schema(tables: &[RecordBatch]) -> Schema {
    let mut columns: Vec<(&String, DataType, bool)> = Vec::new();
    for (field, values) in tables.iter().flat_map(|table| table.schema_ref().fields().iter().zip(table.columns())) {
        let (ty, is_empty) = (field.data_type(), values.logical_null_count() == values.len());
        match columns.iter_mut().find(|(name, ..)| *name == field.name()) {
            None => columns.push((field.name(), ty.clone(), is_empty)),
            Some(known @ (_, _, true)) => *known = (field.name(), ty.clone(), is_empty),
            Some((_, known, _)) if is_empty || known == ty => {}
            Some((_, known, _)) if known.is_floating() || ty.is_floating() => {
                *known = if known.is_numeric() && ty.is_numeric() { DataType::Float64 } else { DataType::Utf8 };
            }
            Some((_, known, _)) => *known = binary_numeric_coercion(known, ty).unwrap_or(DataType::Utf8),
        }
    }
    Schema::new(columns.into_iter().map(|(name, ty, _)| Field::new(name, ty, true)).collect::<Vec<_>>())
}

fn fitted(table: &RecordBatch, schema: &Arc<Schema>) -> Result<RecordBatch> {
    if table.schema_ref() == schema {
        return Ok(table.clone());
    }
    let strict = CastOptions { safe: false, ..CastOptions::default() };
    let mut columns = Vec::new();
    for field in schema.fields() {
        let values = table.column_by_name(field.name()).filter(|values| values.logical_null_count() < values.len());
        columns.push(match values {
            Some(values) => cast_with_options(values, field.data_type(), &strict).at(field.name())?,
            None => new_null_array(field.data_type(), table.num_rows()),
        });
    }
    let options = RecordBatchOptions::new().with_row_count(Some(table.num_rows()));
    Ok(RecordBatch::try_new_with_options(Arc::clone(schema), columns, &options)?)
}

/// One of [`FUNCTIONS`].
#[derive(Debug)]
pub(super) struct ReadFunction(pub(super) &'static str);

impl TableFunctionImpl for ReadFunction {
    fn call_with_args(&self, args: TableFunctionArgs) -> EngineResult<Arc<dyn TableProvider>> {
        let arguments = Arguments::new(self.0, "files", args.exprs())?;
        let text = |value: &Value| if let Value::Text(text) = value { Some(text.clone()) } else { None };
        let names: Option<Vec<String>> = match &arguments.subject {
            Some(Value::List(names)) if !names.is_empty() => names.iter().map(text).collect(),
            only => only.as_ref().and_then(text).map(|name| vec![name]),
        };
        let Some(names) = names.filter(|_| arguments.by_place.is_empty()) else {
            bad_usage!("{} takes a file, a glob or a list of them, and then options by name", self.0);
        };
        let options: ReadOptions = arguments.options(&[])?;
        let config = args.session().config();
        let (table, files) = Io::new(config, args.session().runtime_env()).block_on(|io| async move {
            let mut files = Vec::new();
            for name in &names {
                let name = Location::parse(name)?;
                files.extend(files_named(&io, &name).await.at(&name)?);
            }
            Ok::<_, Error>((load(&io, &files, &options).await?, files))
        })?;
        files.into_iter().for_each(|file| History::of(config).note_file_of(&table, file));
        Ok(table)
    }
}

/// Plans a name in quotes that is no table's as the file of that name.
#[derive(Debug)]
pub(super) struct FilePlanner;

impl RelationPlanner for FilePlanner {
    fn plan_relation(
        &self,
        table: TableFactor,
        context: &mut dyn RelationPlannerContext,
    ) -> EngineResult<RelationPlanning> {
        let provider = context.context_provider();
        let file = file_named(&table).filter(|file| provider.get_table_source(TableReference::bare(*file)).is_err());
        let (Some(file), TableFactor::Table { alias, .. }) = (file, &table) else {
            return Ok(RelationPlanning::Original(Box::new(table)));
        };
        let source = provider.get_table_function_source(FUNCTIONS[0], vec![lit(file)])?;
        let scan = LogicalPlanBuilder::scan(TableReference::bare(file), source, None)?.build()?;
        Ok(RelationPlanning::Planned(Box::new(PlannedRelation::new(scan, alias.clone()))))
    }
}
