//! The sources that a session's questions are put to. A user's own table called `runs` or `spectra` does not count.

use std::sync::Arc;

use datafusion::catalog::{Session, TableFunctionArgs, TableFunctionImpl, TableProvider};
use datafusion::error::Result as EngineResult;
use datafusion::execution::SessionState;

use crate::base::error::{Result, bad_usage};
use crate::store::Io;
use crate::study::Sources;
use crate::table::{MzPeakTable, SourceSchema, Table};

/// `asker` is for the message.
pub(crate) fn state_of<'a>(session: &'a dyn Session, asker: &str) -> Result<&'a SessionState> {
    let Some(state) = session.as_any().downcast_ref() else {
        bad_usage!("{asker} needs a session that is a SessionState")
    };
    Ok(state)
}

/// A session's sources, within one statement.
#[derive(Clone)]
pub(crate) struct SessionSources {
    pub(crate) sources: Sources,
    io: Io,
}

impl SessionSources {
    /// Those of a table of archives that was made under the name of `signal`, or else the registered ones.
    pub(crate) async fn of(state: &SessionState, signal: Table) -> Result<Option<Self>> {
        let schema = state.schema_for_ref(signal.name())?;
        let registered = schema.downcast_ref::<SourceSchema>();
        let made = registered.map_or(&schema, SourceSchema::other_tables).table(signal.name()).await?;
        let made = made.as_ref().and_then(|table| table.downcast_ref::<MzPeakTable>());
        let sources = made.map(MzPeakTable::sources).or(registered.map(SourceSchema::sources));
        Ok(sources.map(|sources| Self { sources: sources.clone(), io: Io::new(state.config(), state.runtime_env()) }))
    }

    /// As [`of`](Self::of), for an `asker` that cannot do without.
    pub(crate) async fn required(state: &SessionState, signal: Table, asker: &str) -> Result<Self> {
        let Some(sources) = Self::of(state, signal).await? else {
            bad_usage!("{asker} reads the session's sources, and it has none; name archives, or register them");
        };
        Ok(sources)
    }

    pub(crate) async fn open(&self, table: Table) -> Result<MzPeakTable> {
        MzPeakTable::for_one_query(self.io.clone().with_traffic(Arc::default()), self.sources.clone(), table).await
    }

    /// The names of the runs, in order, as read through `io`.
    pub(crate) async fn run_names(&self, io: Io, signal: Table) -> Result<Vec<String>> {
        let table = MzPeakTable::for_one_query(io.clone(), self.sources.clone(), signal).await?;
        let mut names: Vec<String> = table.runs(&io).await?.into_iter().map(|run| run.name).collect();
        names.sort();
        Ok(names)
    }

    /// Lets the SQL that `state` plans read `table` as `source_NAME()`, whatever else has that table's name.
    pub(crate) async fn offer(&self, table: Table, state: &mut SessionState) -> Result {
        let provider = Arc::new(self.open(table).await?);
        state.register_udtf(&format!("source_{}", table.name()), Arc::new(OneTable(provider)));
        Ok(())
    }
}

#[derive(Debug)]
struct OneTable(Arc<dyn TableProvider>);

impl TableFunctionImpl for OneTable {
    fn call_with_args(&self, _: TableFunctionArgs) -> EngineResult<Arc<dyn TableProvider>> {
        Ok(Arc::clone(&self.0))
    }
}
