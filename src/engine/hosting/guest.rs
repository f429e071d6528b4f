//! The session of one request. Its tables, views and settings end with it.

use std::cell::Cell;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::catalog::{
    CatalogProvider, CatalogProviderList, MemoryCatalogProvider, MemoryCatalogProviderList, MemorySchemaProvider,
};
use datafusion::datasource::MemTable;
use datafusion::execution::SessionState;
use datafusion::logical_expr::{CreateMemoryTable, DdlStatement, LogicalPlan};
use datafusion::prelude::SessionContext;
use datafusion::sql::parser::Statement as Parsed;

use super::listing::Listing;
use super::spectrum::{SpectrumName, find_spectrum};
use super::template::Templates;
use super::uploads::{Upload, size_of_rows, too_large};
use crate::base::error::{Error, Result, bad_usage};
use crate::base::spelling::Spelling;
use crate::engine::{Answer, Engine, Parameters, Statement};
use crate::format::TermRecord;
use crate::index::MetChange;
use crate::question::SentFiles;
use crate::question::sql::BoundParameters;
use crate::study::Sources;
use crate::table::{History, SourceSchema};

pub(crate) struct Guest {
    statement: Statement,
    listing: Arc<Listing>,
    templates: Arc<Templates>,
    /// What it was copied from, until that is given back.
    template: Option<SessionState>,
    table_limit: usize,
    table_bytes: Cell<usize>,
}

impl Guest {
    pub(super) fn new(
        templates: &Arc<Templates>,
        sources: &Sources,
        listing: Arc<Listing>,
        table_limit: usize,
    ) -> Result<Self> {
        let template = templates.take()?;
        let mut state = template.clone();
        state.config_mut().set_extension(Arc::clone(&listing.fence));
        state.config_mut().set_extension(Arc::new(History::default()));
        let names = &state.config_options().catalog;
        let (catalogs, catalog) = (MemoryCatalogProviderList::new(), MemoryCatalogProvider::new());
        catalog.register_schema(&names.default_schema, Arc::new(MemorySchemaProvider::new()))?;
        catalogs.register_catalog(names.default_catalog.clone(), Arc::new(catalog));
        state.register_catalog_list(Arc::new(catalogs));

        let engine = Engine { ctx: SessionContext::new_with_state(state), sources: None, spelling: Spelling::Sql };
        SourceSchema::install(&engine.ctx, sources.clone())?;
        for table in &listing.tables {
            engine.register(&table.name, table.rows.schema(), vec![table.rows.clone()])?;
        }
        let statement = engine.statement();
        Arc::clone(&listing.snapshot).offer(&statement.io(), sources);
        listing.warnings.iter().for_each(|warning| statement.context.warn(warning));
        let (templates, table_bytes) = (Arc::clone(templates), Cell::new(0));
        Ok(Self { statement, listing, templates, template: Some(template), table_limit, table_bytes })
    }

    /// All that the guest does is this one statement.
    pub(crate) fn statement(&self) -> &Statement {
        &self.statement
    }

    pub(crate) fn table_names(&self) -> Vec<String> {
        self.statement.engine.table_names()
    }

    pub(crate) fn warn(&self, warning: &str) {
        self.statement.context.warn(warning);
    }

    pub(crate) fn memory_limit(&self) -> usize {
        self.templates.memory_limit
    }

    /// Whether it found an index replaced since its listing, and read the archives in its place.
    pub(crate) fn has_met_change(&self) -> bool {
        self.statement.context.part::<MetChange>().get()
    }

    /// A table takes the place of a served one of that name.
    pub(crate) async fn add_upload(&self, upload: &Upload) -> Result {
        if upload.stays_a_file() {
            self.statement.context.part::<SentFiles>().add(&upload.table, upload.as_file(self.table_limit)?);
            return Ok(());
        }
        let rows = upload.read(&self.statement.context, self.table_limit).await?;
        self.count_in(&rows)?;
        self.statement.engine.register(&upload.table, rows.schema(), vec![rows])
    }

    fn count_in(&self, rows: &RecordBatch) -> Result {
        self.table_bytes.set(self.table_bytes.get() + size_of_rows(rows));
        if self.table_bytes.get() > self.table_limit { Err(too_large(self.table_limit)) } else { Ok(()) }
    }

    /// Carries out the definitions of `script`, and plans the query that ends it.
    pub(crate) async fn sql(&self, script: &str, parameters: &Parameters) -> Result<Answer> {
        let planning = async {
            let query = self.define_up_to_query(script, parameters).await?;
            Ok(Answer::new(&self.statement, parameters.bind(self.query(query, parameters).await?, Spelling::Sql)?))
        };
        self.statement.doing("planning", planning).await
    }

    /// With its centroids, if it has any.
    pub(crate) async fn spectrum(&self, name: &SpectrumName) -> Result<TermRecord> {
        let (task, io) = (self.statement.session().task_ctx(), self.statement.io());
        self.statement.doing("reading", find_spectrum(task, &io, &self.listing.snapshot.study.runs, name)).await
    }

    /// Gives the last statement.
    pub(super) async fn define_up_to_query(&self, script: &str, parameters: &Parameters) -> Result<Parsed> {
        let mut statements = self.statement.engine.parse(script)?;
        let Some(last) = statements.pop() else { bad_usage!("there is no SQL to run") };
        for definition in statements {
            match parameters.bind(self.allowed_plan(definition, parameters).await?, Spelling::Sql)? {
                LogicalPlan::Ddl(DdlStatement::CreateMemoryTable(table)) => self.create_table(table).await?,
                plan if is_definition(&plan) => drop(self.statement.session().execute_logical_plan(plan).await?),
                _ => bad_usage!("a request has one result, so only its last statement can be a query"),
            }
        }
        Ok(last)
    }

    pub(super) async fn query(&self, query: Parsed, parameters: &Parameters) -> Result<LogicalPlan> {
        let plan = self.allowed_plan(query, parameters).await?;
        if is_definition(&plan) {
            return Err(Error::Forbidden(
                "a view, table or setting lasts for one request, so send it with its query, before a semicolon".into(),
            ));
        }
        Ok(plan)
    }

    async fn allowed_plan(&self, parsed: Parsed, parameters: &Parameters) -> Result<LogicalPlan> {
        self.statement.context.part::<BoundParameters>().set(parameters.values());
        let plan = self.statement.logical_plan(parsed, parameters).await?;
        self.templates.policy.check_statement(&plan)?;
        Ok(plan)
    }

    /// DataFusion would hold any number of rows.
    async fn create_table(&self, table: CreateMemoryTable) -> Result {
        let (session, name) = (self.statement.session(), table.name);
        if session.table_exist(name.clone())? && !table.or_replace {
            return if table.if_not_exists { Ok(()) } else { bad_usage!("the table '{name}' exists already") };
        }
        let mut rows = Answer::new(&self.statement, Arc::unwrap_or_clone(table.input)).rows().await?;
        let mut batches = Vec::new();
        while let Some(batch) = rows.next().await? {
            self.count_in(&batch)?;
            batches.push(batch);
        }
        session.deregister_table(name.clone())?;
        session.register_table(name, Arc::new(MemTable::try_new(rows.schema(), vec![batches])?))?;
        Ok(())
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        self.template.take().into_iter().for_each(|template| self.templates.give_back(template));
    }
}

fn is_definition(plan: &LogicalPlan) -> bool {
    matches!(plan, LogicalPlan::Ddl(_) | LogicalPlan::Statement(_))
}
