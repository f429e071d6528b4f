//! The tables, and the three ways to them: registered sources, `read_mzpeak` and
//! `CREATE EXTERNAL TABLE`.

mod auxiliary;
mod batches;
mod columns;
mod entry;
mod facets;
mod list;
mod metadata;
mod provider;
mod runs;
mod schema;

pub(crate) use entry::{Factory, ReadMzPeak};
#[cfg(feature = "distributed")]
pub(crate) use metadata::MetadataSource;
pub use provider::MzPeakTable;
pub(crate) use provider::{agree_on_versions, filter_support};
pub(crate) use schema::SourceSchema;

pub use list::Table;
