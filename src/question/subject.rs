//! What a question is about, such as its targets, and how a name in SQL leads to it.

use std::sync::Arc;

use bytes::Bytes;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{DataType, SchemaRef};
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::catalog::TableProvider;
use datafusion::common::TableReference;
use datafusion::datasource::provider_as_source;
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlanBuilder;
use datafusion::physical_plan::collect_partitioned;

use super::circles::unless_circular;
use super::kept::Kept;
use super::sent::SentFiles;
use crate::base::error::{At, Error, Result, bad_usage};
use crate::base::names::nearest;
use crate::format::sheet::read_table;
use crate::store::{Io, Location, read_whole};

/// The targets or the query spectra of a question.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Subject<T> {
    /// These.
    Given(Vec<T>),
    /// Those in the file at a path or URL.
    File(String),
    /// The rows of a table in memory.
    Batches(Vec<RecordBatch>),
    /// Those in a table or view of the session, or else in the file of that name, as in SQL. They are read afresh
    /// whenever the question is asked.
    Named(String),
}

async fn table_named(state: &SessionState, name: &TableReference) -> Result<Option<Arc<dyn TableProvider>>> {
    // A file's name, such as `list.csv`, reads as a table in a schema that is not there.
    let Ok(schema) = state.schema_for_ref(name.clone()) else { return Ok(None) };
    Ok(schema.table(name.table()).await?)
}

/// What a name stands for.
pub(super) enum Named {
    Table(NamedTable),
    File(NamedFile),
}

pub(super) struct NamedFile {
    pub(super) location: Location,
    /// Its content, if it came with the statement.
    pub(super) sent: Option<Bytes>,
}

impl NamedFile {
    pub(super) async fn read(&self, io: &Io) -> Result<Bytes> {
        match &self.sent {
            Some(content) => Ok(content.clone()),
            None => read_whole(io, &self.location).await.at(&self.location),
        }
    }
}

pub(super) struct NamedTable {
    name: TableReference,
    table: Arc<dyn TableProvider>,
}

impl Named {
    pub(super) async fn find(state: &SessionState, text: &str) -> Result<Self> {
        let name = TableReference::parse_str(text);
        if let Some(table) = table_named(state, &name).await? {
            return Ok(Self::Table(NamedTable { name, table }));
        }
        let io = Io::new(state.config(), state.runtime_env());
        if let sent @ Some(_) = io.statement.part::<SentFiles>().find(text) {
            return Ok(Self::File(NamedFile { location: Location::parse(text)?, sent }));
        }
        let advice = || {
            let tables = state.schema_for_ref(name.clone()).map(|schema| schema.table_names()).unwrap_or_default();
            let meant = nearest(name.table(), tables.iter().map(String::as_str));
            meant.map(|meant| format!("; did you mean '{meant}'?")).unwrap_or_default()
        };
        if let Err(refusal) = io.check_unfenced() {
            return Err(Error::Forbidden(format!("there is no such table or view, and {refusal}{}", advice())));
        }
        let may_be_there = |file: &Location| file.local_path().is_none_or(|path| path.exists());
        match Location::parse(text).ok().filter(may_be_there) {
            Some(location) => Ok(Self::File(NamedFile { location, sent: None })),
            None => bad_usage!("there is no such table or view, nor such a file{}", advice()),
        }
    }
}

impl NamedTable {
    pub(super) fn schema(&self) -> SchemaRef {
        self.table.schema()
    }

    /// The types of the columns that `keep` names.
    pub(super) fn types_of(&self, keep: &[String]) -> Result<Vec<DataType>> {
        let schema = self.schema();
        let headers: Vec<String> = schema.fields().iter().map(|field| field.name().clone()).collect();
        keep.iter().map(|name| Ok(schema.field(Kept::find(name, &headers)?).data_type().clone())).collect()
    }

    /// Its rows as they are now. They are the `things` of a question, such as its targets.
    pub(super) async fn rows(self, state: &SessionState, things: &str) -> Result<Vec<RecordBatch>> {
        let Self { name, table } = self;
        let fault = format!("the view '{name}' takes its {things} from itself");
        let read = async {
            let plan = LogicalPlanBuilder::scan(name, provider_as_source(table), None)?.build()?;
            let plan = state.create_physical_plan(&plan).await?;
            Ok(collect_partitioned(plan, state.task_ctx()).await?.concat())
        };
        unless_circular(fault, read).await
    }
}

/// A small table that goes with a question, such as a sample sheet, with its cells as text. NULL is empty.
pub(crate) struct TextTable {
    pub(crate) headers: Vec<String>,
    pub(crate) rows: Vec<Vec<String>>,
}

impl TextTable {
    /// That in the table, view or file `name`, which holds `things`.
    pub(super) async fn read(state: &SessionState, name: &str, things: &str) -> Result<Self> {
        let (schema, batches) = match Named::find(state, name).await? {
            Named::Table(table) => (table.schema(), table.rows(state, things).await?),
            Named::File(file) => {
                let io = Io::new(state.config(), state.runtime_env());
                let table = read_table(file.read(&io).await?, None, &file.location, &io.statement)?;
                (table.schema(), vec![table])
            }
        };
        let mut rows = Vec::new();
        for batch in &batches {
            for row in 0..batch.num_rows() {
                let cells =
                    batch.columns().iter().map(|column| Ok(array_value_to_string(column, row)?.trim().to_owned()));
                rows.push(cells.collect::<Result<_>>()?);
            }
        }
        Ok(Self { headers: schema.fields().iter().map(|field| field.name().clone()).collect(), rows })
    }

    /// The place of a header: just so, or else in any letter case.
    pub(super) fn column(&self, name: &str) -> Option<usize> {
        Kept::find(name, &self.headers).ok()
    }
}
