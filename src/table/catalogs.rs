//! A session's catalogs as one statement sees them.
//!
//! DataFusion asks a schema for a table without saying who wants it. So each statement gets its own way to the same
//! catalogs, on which the registered sources are opened within its context.

use std::sync::Arc;

use datafusion::catalog::{CatalogProvider, CatalogProviderList, SchemaProvider};
use datafusion::error::Result;

use super::schema::SourceSchema;
use crate::store::Io;

#[derive(Debug)]
pub(crate) struct StatementCatalogs {
    pub(crate) of_session: Arc<dyn CatalogProviderList>,
    pub(crate) io: Io,
}

impl CatalogProviderList for StatementCatalogs {
    fn register_catalog(&self, name: String, catalog: Arc<dyn CatalogProvider>) -> Option<Arc<dyn CatalogProvider>> {
        self.of_session.register_catalog(name, catalog)
    }

    fn catalog_names(&self) -> Vec<String> {
        self.of_session.catalog_names()
    }

    fn catalog(&self, name: &str) -> Option<Arc<dyn CatalogProvider>> {
        Some(Arc::new(StatementCatalog { of_session: self.of_session.catalog(name)?, io: self.io.clone() }))
    }
}

#[derive(Debug)]
struct StatementCatalog {
    of_session: Arc<dyn CatalogProvider>,
    io: Io,
}

impl CatalogProvider for StatementCatalog {
    fn schema_names(&self) -> Vec<String> {
        self.of_session.schema_names()
    }

    fn schema(&self, name: &str) -> Option<Arc<dyn SchemaProvider>> {
        let schema = self.of_session.schema(name)?;
        match schema.downcast_ref::<SourceSchema>() {
            Some(sources) => Some(Arc::new(sources.read_through(self.io.clone()))),
            None => Some(schema),
        }
    }

    fn register_schema(&self, name: &str, schema: Arc<dyn SchemaProvider>) -> Result<Option<Arc<dyn SchemaProvider>>> {
        self.of_session.register_schema(name, schema)
    }

    fn deregister_schema(&self, name: &str, cascade: bool) -> Result<Option<Arc<dyn SchemaProvider>>> {
        self.of_session.deregister_schema(name, cascade)
    }
}
