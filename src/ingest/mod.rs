//! Makes archives of runs in other formats: the writer, and the threads that feed it.

mod crew;
mod import;
mod point_order;
mod pump;
pub(crate) mod writer;

pub(crate) use crew::Crew;
pub(crate) use import::{Target, import};
pub(crate) use point_order::PointOrder;
