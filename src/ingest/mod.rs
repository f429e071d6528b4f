//! Makes archives of runs in other formats: the writer, the threads that feed it, and the cache of such archives.

pub(crate) mod cache;
mod crew;
mod import;
mod point_order;
mod pump;
pub(crate) mod writer;

pub(crate) use cache::open_copy;
pub(crate) use crew::Crew;
pub(crate) use import::{Target, import};
pub(crate) use point_order::PointOrder;
