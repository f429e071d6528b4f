//! Registered sources: the session's default schema with our tables added, each opened only when
//! a query names it.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::{SchemaProvider, TableProvider};
use datafusion::error::Result as EngineResult;
use datafusion::logical_expr::TableType;
use datafusion::prelude::SessionContext;

use super::list::Table;
use super::provider::MzPeakTable;
use crate::base::error::{Result, bad_usage};
use crate::base::statement::StatementContext;
use crate::store::Io;
use crate::study::Sources;

/// A schema whose tables are opened when a query names them.
pub(crate) struct SourceSchema {
    /// The schema that this one took the place of. Its tables come first.
    inner: Arc<dyn SchemaProvider>,
    sources: Sources,
    /// Gives the session's current settings.
    io: Arc<dyn Fn() -> Io + Send + Sync>,
}

impl std::fmt::Debug for SourceSchema {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("SourceSchema").field("sources", &self.sources).finish_non_exhaustive()
    }
}

impl SourceSchema {
    pub(crate) fn install(ctx: &SessionContext, sources: Sources) -> Result {
        let names = ctx.state_ref().read().config_options().catalog.clone();
        let catalog = ctx.catalog(&names.default_catalog);
        let Some((current, catalog)) =
            catalog.and_then(|catalog| Some((catalog.schema(&names.default_schema)?, catalog)))
        else {
            bad_usage!("the session has no default schema to hold the tables");
        };
        let inner = Arc::clone(current.downcast_ref::<Self>().map_or(&current, |earlier| &earlier.inner));
        // The session owns this schema, so the way back must be weak.
        let session = ctx.state_weak_ref();
        let at_registration = Io::of_session(ctx);
        let io = Arc::new(move || match session.upgrade() {
            Some(state) => {
                let state = state.read();
                Io::new(state.config(), state.runtime_env())
            }
            None => at_registration.clone().with_traffic(Arc::default()).for_statement(StatementContext::unattended()),
        });
        catalog.register_schema(&names.default_schema, Arc::new(Self { inner, sources, io }))?;
        Ok(())
    }

    /// The same schema, whose tables are opened through `io` and so within its statement.
    pub(super) fn read_through(&self, io: Io) -> Self {
        let io = Arc::new(move || io.clone().with_traffic(Arc::default()));
        Self { inner: Arc::clone(&self.inner), sources: self.sources.clone(), io }
    }

    pub(crate) fn sources(&self) -> &Sources {
        &self.sources
    }

    /// Those that users have made.
    pub(crate) fn other_tables(&self) -> &Arc<dyn SchemaProvider> {
        &self.inner
    }

    fn own(&self, name: &str) -> Option<Table> {
        Table::ALL.iter().copied().find(|table| table.name == name && !self.inner.table_exist(name))
    }
}

#[async_trait]
impl SchemaProvider for SourceSchema {
    fn table_names(&self) -> Vec<String> {
        let own = Table::ALL.iter().filter_map(|table| self.own(table.name));
        own.map(|table| table.name.to_owned()).chain(self.inner.table_names()).collect()
    }

    async fn table(&self, name: &str) -> EngineResult<Option<Arc<dyn TableProvider>>> {
        match self.own(name) {
            Some(table) => {
                Ok(Some(Arc::new(MzPeakTable::for_one_query((self.io)(), self.sources.clone(), table).await?)))
            }
            None => self.inner.table(name).await,
        }
    }

    async fn table_type(&self, name: &str) -> EngineResult<Option<TableType>> {
        match self.own(name) {
            Some(_) => Ok(Some(TableType::Base)),
            None => self.inner.table_type(name).await,
        }
    }

    fn register_table(
        &self,
        name: String,
        table: Arc<dyn TableProvider>,
    ) -> EngineResult<Option<Arc<dyn TableProvider>>> {
        self.inner.register_table(name, table)
    }

    fn deregister_table(&self, name: &str) -> EngineResult<Option<Arc<dyn TableProvider>>> {
        self.inner.deregister_table(name)
    }

    fn table_exist(&self, name: &str) -> bool {
        self.own(name).is_some() || self.inner.table_exist(name)
    }
}
