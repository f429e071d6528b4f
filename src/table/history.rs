//! What a session's tables were made from, where the tables themselves do not tell.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider, TableProviderFactory};
use datafusion::datasource::listing::ListingTable;
use datafusion::error::Result as EngineResult;
use datafusion::logical_expr::CreateExternalTable;
use datafusion::prelude::SessionConfig;

use crate::store::Location;
use crate::study::Sources;

/// A long session may read any number of sets of sources.
const MOST_SCANNED: usize = 256;

/// It lives in the session's configuration.
#[derive(Debug, Default)]
pub(crate) struct History(Mutex<Notes>);

#[derive(Debug, Default)]
struct Notes {
    table_files: Vec<(Weak<dyn TableProvider>, Location)>,
    /// The latest come last.
    scanned_sources: VecDeque<(Vec<String>, Sources)>,
    has_forgotten_sources: bool,
}

impl History {
    pub(crate) fn of(config: &SessionConfig) -> Arc<Self> {
        config.get_extension().unwrap_or_default()
    }

    fn notes(&self) -> MutexGuard<'_, Notes> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn note_file_of(&self, table: &Arc<dyn TableProvider>, file: Location) {
        let table_files = &mut self.notes().table_files;
        table_files.retain(|(table, _)| table.strong_count() > 0);
        table_files.push((Arc::downgrade(table), file));
    }

    /// The files that `table` was loaded from, or the one that it reads and appends to.
    pub(crate) fn files_of(&self, table: &Arc<dyn TableProvider>) -> Vec<Location> {
        let table = Arc::downgrade(table);
        self.notes()
            .table_files
            .iter()
            .filter(|(known, _)| known.ptr_eq(&table))
            .map(|(_, file)| file.clone())
            .collect()
    }

    pub(super) fn note_scan(&self, sources: &Sources) {
        let key = sources.identity();
        let mut notes = self.notes();
        notes.scanned_sources.retain(|(known, _)| *known != key);
        notes.scanned_sources.push_back((key, sources.clone()));
        if notes.scanned_sources.len() > MOST_SCANNED {
            notes.scanned_sources.pop_front();
            notes.has_forgotten_sources = true;
        }
    }

    /// The sources whose rows a table in memory may hold.
    pub(crate) fn scanned_sources(&self) -> Vec<Sources> {
        self.notes().scanned_sources.iter().map(|(_, sources)| sources.clone()).collect()
    }

    /// Whether there were more than [`scanned_sources`](Self::scanned_sources) still has.
    pub(crate) fn has_forgotten_sources(&self) -> bool {
        self.notes().has_forgotten_sources
    }
}

/// One of the session's factories of external tables. It notes the file of a table that will not tell it.
#[derive(Debug)]
pub(crate) struct NotingFactory(pub(crate) Arc<dyn TableProviderFactory>);

#[async_trait]
impl TableProviderFactory for NotingFactory {
    async fn create(
        &self,
        session: &dyn Session,
        command: &CreateExternalTable,
    ) -> EngineResult<Arc<dyn TableProvider>> {
        let table = self.0.create(session, command).await?;
        if let [file] = &command.locations[..]
            && let Ok(file) = Location::parse(file)
            && !table.is::<ListingTable>()
        {
            History::of(session.config()).note_file_of(&table, file);
        }
        Ok(table)
    }
}
