//! The rows of `quantify` as a table of targets by runs.

mod curves;
mod layout;
mod step;
mod table;

pub(crate) use curves::Curves;
pub(crate) use layout::{Wide, WideLayout};
