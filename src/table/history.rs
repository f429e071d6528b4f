//! What a session's tables were made from, where the tables themselves do not tell.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider, TableProviderFactory};
use datafusion::datasource::listing::ListingTable;
use datafusion::error::Result as EngineResult;
use datafusion::logical_expr::CreateExternalTable;
use datafusion::prelude::SessionConfig;

use crate::store::Location;
use crate::study::Sources;

/// It lives in the session's configuration.
#[derive(Debug, Default)]
pub(crate) struct History(Mutex<Notes>);

#[derive(Debug, Default)]
struct Notes {
    table_files: Vec<(Weak<dyn TableProvider>, Location)>,
    /// By their locations.
    scanned_sources: BTreeMap<Vec<String>, Sources>,
    scripts: Vec<Location>,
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

    /// The file that `table` was loaded from, or that it reads and appends to.
    pub(crate) fn file_of(&self, table: &Arc<dyn TableProvider>) -> Option<Location> {
        let table = Arc::downgrade(table);
        self.notes().table_files.iter().find(|(known, _)| known.ptr_eq(&table)).map(|(_, file)| file.clone())
    }

    pub(super) fn note_scan(&self, sources: &Sources) {
        let key = sources.locations.iter().map(Location::identity).collect();
        self.notes().scanned_sources.entry(key).or_insert_with(|| sources.clone());
    }

    /// The sources whose rows a table in memory may hold.
    pub(crate) fn scanned_sources(&self) -> Vec<Sources> {
        self.notes().scanned_sources.values().cloned().collect()
    }

    /// A file of queries is an input of every statement.
    #[cfg(feature = "cli")]
    pub(crate) fn note_script(&self, file: Location) {
        self.notes().scripts.push(file);
    }

    pub(crate) fn scripts(&self) -> Vec<Location> {
        self.notes().scripts.clone()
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
