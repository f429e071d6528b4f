//! The files that a statement reads.

use std::sync::Arc;

use datafusion::catalog::{CatalogProviderList, TableProvider};
use datafusion::common::TableReference;
use datafusion::common::config::CatalogOptions;
use datafusion::datasource::MemTable;
use datafusion::datasource::listing::{ListingTable, ListingTableUrl};
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;

use super::protection::{Occupant, is_same_file, occupant_of};
use super::tables::{tables_behind, tables_in};
use crate::base::error::{At, Result, bad_usage};
use crate::base::statement::StatementContext;
use crate::question::QuestionTable;
use crate::question::trace::TargetsTable;
use crate::store::{Io, Location, files_below};
use crate::study::Snapshot;
use crate::table::{History, MzPeakTable};

/// What a statement must not write over.
#[derive(Debug, Clone)]
pub(crate) struct Inputs {
    io: Io,
    history: Arc<History>,
    catalogs: Arc<dyn CatalogProviderList>,
    defaults: CatalogOptions,
    tables: Vec<Arc<dyn TableProvider>>,
    includes_all_opened: bool,
}

impl Inputs {
    /// Those of a statement that reads no table.
    pub(crate) fn of_session(state: &SessionState) -> Self {
        Self {
            io: Io::new(state.config(), state.runtime_env()),
            history: History::of(state.config()),
            catalogs: Arc::clone(state.catalog_list()),
            defaults: state.config_options().catalog.clone(),
            tables: Vec::new(),
            includes_all_opened: false,
        }
    }

    /// Those of a result's `plan`, and all that its statement opens, such as the list of targets behind that plan.
    pub(crate) fn of_result(state: &SessionState, plan: &LogicalPlan) -> Self {
        Self { includes_all_opened: true, ..Self::of_session(state).with_plan(plan) }
    }

    pub(super) fn with_plan(self, plan: &LogicalPlan) -> Self {
        Self { tables: tables_in(plan), ..self }
    }

    pub(super) fn for_statement(self, statement: StatementContext) -> Self {
        Self { includes_all_opened: statement.is_attended(), io: self.io.for_statement(statement), ..self }
    }

    /// Fails if writing `output` would harm one of them, or any archive.
    pub(crate) async fn protect_from(&self, output: &Location) -> Result {
        let is_harmful = match occupant_of(&self.io.for_outputs(), output).await.at(output)? {
            Occupant::Nothing => false,
            Occupant::Archive => true,
            Occupant::OtherFile => self.include(output).await.at(output)?,
        };
        if is_harmful {
            bad_usage!(
                "{output}: results are never written over a source or under an archive's name, or into an archive"
            );
        }
        Ok(())
    }

    /// As [`protect_from`](Self::protect_from), for each place that an `INSERT` into `table` writes to.
    pub(super) async fn protect_from_insert(&self, table: &Arc<dyn TableProvider>) -> Result {
        // A table that was loaded into memory leaves its file alone.
        let file = self.history.files_of(table).pop().filter(|_| !table.is::<MemTable>());
        let folders = table.downcast_ref::<ListingTable>().map_or(&[][..], |table| table.table_paths());
        for output in folders.iter().filter_map(location_of).chain(file) {
            self.protect_from(&output).await?;
        }
        Ok(())
    }

    pub(super) fn block_on<F: Future<Output = Result>>(self, work: impl FnOnce(Self) -> F + Send) -> Result {
        self.io.clone().block_on(|io| work(Self { io, ..self }))
    }

    async fn include(&self, output: &Location) -> Result<bool> {
        let mut files = if self.includes_all_opened { self.io.opened().all() } else { Vec::new() };
        let mut tables = self.tables.clone();
        while let Some(table) = tables.pop() {
            files.extend(self.history.files_of(&table));
            if let Some(archives) = table.downcast_ref::<MzPeakTable>() {
                files.extend(Snapshot::of(&self.io, archives.sources()).await?.locations.iter().cloned());
            } else if let Some(listing) = table.downcast_ref::<ListingTable>() {
                files.extend(self.listed_files(listing).await?);
            }
            for input in named_inputs(&table) {
                match self.table_named(&TableReference::parse_str(input)).await? {
                    // Questions are not followed into other questions, which may lead in a circle.
                    Some(named) => {
                        tables.extend(tables_behind(named).into_iter().filter(|table| named_inputs(table).is_empty()))
                    }
                    None => files.extend(Location::parse(input)),
                }
            }
        }
        Ok(files.iter().any(|file| is_same_file(file, output)))
    }

    async fn listed_files(&self, table: &ListingTable) -> Result<Vec<Location>> {
        let mut files = Vec::new();
        for (url, place) in table.table_paths().iter().filter_map(|url| Some((url, location_of(url)?))) {
            if !url.is_collection() {
                files.push(place);
                continue;
            }
            for (name, file) in files_below(&self.io.for_outputs(), &place).await? {
                let path = object_store::path::Path::parse(file.location.path());
                if name.ends_with(&table.options().file_extension) && path.is_ok_and(|path| url.contains(&path, false))
                {
                    files.push(file.location.clone());
                }
            }
        }
        Ok(files)
    }

    async fn table_named(&self, name: &TableReference) -> Result<Option<Arc<dyn TableProvider>>> {
        let name = name.clone().resolve(&self.defaults.default_catalog, &self.defaults.default_schema);
        match self.catalogs.catalog(&name.catalog).and_then(|catalog| catalog.schema(&name.schema)) {
            Some(schema) => Ok(schema.table(&name.table).await?),
            None => Ok(None),
        }
    }
}

/// The file or folder that DataFusion takes `url` for.
pub(super) fn location_of(url: &ListingTableUrl) -> Option<Location> {
    let store = url.object_store();
    let text = match url.scheme() {
        "file" => url.get_url().to_file_path().ok()?.to_str()?.to_owned(),
        _ => format!("{}{}", store.as_str(), url.prefix()),
    };
    Location::parse(&text).ok()
}

/// The tables or files that a table function takes its targets, spectra or bounds from.
fn named_inputs(table: &Arc<dyn TableProvider>) -> Vec<&str> {
    let of_question = table.downcast_ref::<QuestionTable>().map(|question| question.0.named_inputs());
    of_question.unwrap_or_else(|| Vec::from_iter(table.downcast_ref::<TargetsTable>().map(|targets| &*targets.list)))
}
