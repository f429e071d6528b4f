//! Searches a shard of a study index, and opens no archive.
//!
//! Few queries `probe` its postings, and only the candidates are read and scored. For many queries, and in a search by
//! precursor, its `blocks` are taken past the library. `route` chooses, and `found` holds the hits.

mod blocks;
mod found;
mod probe;
mod route;

pub(super) use found::Floors;
pub(super) use route::search_shard;
