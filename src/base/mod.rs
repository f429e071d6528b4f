//! What every layer uses: errors, limits, settings, a statement's context, and small helpers.

#[cfg(feature = "distributed")]
pub(crate) mod as_bits;
pub(crate) mod digest;
pub(crate) mod error;
pub(crate) mod limits;
pub(crate) mod lists;
pub(crate) mod names;
pub(crate) mod nulls;
pub(crate) mod options;
pub(crate) mod parquet;
pub(crate) mod partition;
mod plain_errors;
pub(crate) mod platform;
pub(crate) mod portions;
pub(crate) mod progress;
pub(crate) mod quantities;
pub(crate) mod settings;
pub(crate) mod spelling;
pub(crate) mod sql;
pub(crate) mod statement;
pub(crate) mod sync;
mod warnings;
pub(crate) mod workers;
