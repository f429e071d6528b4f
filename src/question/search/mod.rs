//! Finds spectra that are like given ones.
//!
//! `queries` are read from a file or a table. `library` holds them and scores a spectrum against those that share enough
//! peaks with it. `question` takes the MS2 spectra of each run past it, and `rank` orders the hits of all runs.

mod call;
mod library;
mod library_fields;
mod options;
mod queries;
mod query_file;
mod query_table;
mod question;
mod rank;

pub(crate) use call::{SearchCall, SearchFunction};
pub use options::{QuerySpectrum, Score, SearchOptions};
pub(crate) use queries::Queries;
pub(crate) use query_file::read_query_file;
pub(crate) use query_table::read_query_batches;
pub(crate) use question::{HIT_COLUMNS, QUERY_INDEX};
#[cfg(feature = "distributed")]
pub(crate) use {question::Search, rank::RankHits};
