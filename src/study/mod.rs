//! Several sources as one set of runs, each with a name and the values of its Hive folders, and each held
//! against the catalog of its study.

mod binding;
mod blocks;
mod finding;
mod indexes;
mod names;
mod open;
mod run;
mod shards;
mod snapshot;
mod sources;

pub(crate) use binding::Fingerprints;
pub(crate) use blocks::{Block, BlockRows, BlockSearch, opening_cost};
pub(crate) use finding::{Purpose, find_runs, stem};
pub(crate) use open::{Listing, Study, only_run, only_run_or_advise, spawned};
#[cfg(feature = "distributed")]
pub(crate) use run::Cataloged;
pub(crate) use run::{Run, SegmentRuns, by_segment, convert_first};
pub(crate) use shards::{ShardRuns, by_shard};
pub(crate) use snapshot::Snapshot;
pub use sources::Sources;
