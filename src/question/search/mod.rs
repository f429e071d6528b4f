//! Finds spectra that are like given ones.
//!
//! `queries` are read from a file or a table, or for a `network` from the runs themselves. The `library` tells whether a
//! spectrum is a hit of one of them, and a `scorer` finds all whose hit it is. The `question` is answered by each `shard`
//! of a study index, and by the `archives` of the other runs. `rank` orders the `hits` of all.

mod archives;
mod call;
mod hits;
mod library;
mod library_fields;
mod network;
mod options;
mod prepared;
mod queries;
mod query_file;
mod query_table;
mod question;
mod rank;
mod scorer;
mod shard;
mod spectrum_table;

pub(crate) use call::{SearchCall, SearchFunction};
pub(crate) use hits::QUERY_INDEX;
pub use options::{QuerySpectrum, Score, SearchOptions};
pub(crate) use queries::Queries;
pub(crate) use query_file::read_query_file;
pub(crate) use query_table::read_query_batches;
pub(crate) use spectrum_table::read_spectrum_table;
#[cfg(feature = "distributed")]
pub(crate) use {question::Search, rank::RankHits};
