//! Small tables as people save them: sample sheets and target lists.

mod cells;
mod headers;
mod numbers;
mod table;

pub(crate) use cells::{Cells, Row};
pub(crate) use headers::{TargetColumn, field_of};
pub(crate) use numbers::Notation;
pub(crate) use table::{is_missing, read_table};
