//! The cache of runs in other formats. Each is converted when it is first read, and its copy answers from then on.

mod copy;
mod folder;
mod lease;
mod names;
mod place;

pub(crate) use copy::open_copy;
pub(crate) use folder::{CacheFolder, CachedCopy};
pub(crate) use place::CachePlace;
