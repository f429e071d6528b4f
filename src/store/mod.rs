//! Where bytes come from. Local files and remote objects are read through `object_store` alike,
//! by ranges, with retries, and always from one version of an object.

mod aws_profile;
mod buckets;
mod cache;
mod clients;
mod fault;
mod fence;
mod found;
mod io;
mod listing;
mod location;
mod names;
mod object;
mod opened;
mod options;
mod region;
mod retry;
mod run_format;
mod search;
mod transport;
mod walk;

pub(crate) use cache::Weigh;
pub(crate) use clients::Access;
pub(crate) use fault::{describe, status_of};
#[cfg(feature = "server")]
pub(crate) use fence::Fence;
pub(crate) use found::{Finds, Found, Shape};
pub(crate) use listing::files_below;
pub use location::Location;
pub(crate) use names::{INDEX_NAME, STUDY_INDEX_FOLDER, is_archive_name};
pub(crate) use object::Object;
pub use options::StorageOptions;
pub(crate) use region::{Fetched, Region};
pub(crate) use run_format::{RunFormat, TDF_FRAMES, TDF_NAME};
pub(crate) use search::{files_named, is_glob, search};

pub(crate) use io::{Io, Shared, Traffic};
pub(crate) use object::read_whole;
