//! Reads chosen rows of one Parquet column, page by page. A page that holds none of them is never touched.

mod arrow;
mod body;
mod delta_packed;
mod hybrid;
mod item;
mod reader;
mod spread;
mod tuned;

pub(crate) use reader::{LeafReader, PagedMember};
