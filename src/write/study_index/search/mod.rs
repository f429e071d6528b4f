//! Writes the shards of a segment, which answer a search. `index::study::search` reads them.
//!
//! A `collector` keeps the MS2 spectra of each run in the scratch file. `shard` puts those of many runs in the order of
//! their precursors and writes them as `spectra`. It then takes a `load` at a time, for its `peaks` and its `postings`.

mod collector;
mod load;
mod peaks;
mod postings;
mod shard;
mod spectra;

pub(super) use collector::{Collector, RunSpectra};
pub(super) use shard::ShardWriter;
