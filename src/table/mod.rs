//! The tables, and the three ways to them: registered sources, `read_mzpeak` and
//! `CREATE EXTERNAL TABLE`.

mod auxiliary;
mod batches;
mod cataloged;
mod catalogs;
mod columns;
mod entry;
mod facets;
mod history;
mod list;
mod metadata;
mod provider;
mod runs;
mod schema;

pub(crate) use auxiliary::read as auxiliary_arrays;
pub(crate) use cataloged::{columns_to_catalog, rows_to_catalog, with_precursors};
pub(crate) use catalogs::StatementCatalogs;
pub(crate) use entry::{Factory, ReadMzPeak};
pub(crate) use history::{History, NotingFactory};
pub(crate) use metadata::MetadataSource;
pub use provider::MzPeakTable;
pub(crate) use provider::filter_support;
pub(crate) use schema::SourceSchema;

pub use list::Table;
