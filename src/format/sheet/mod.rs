//! Small tables as people save them: sample sheets and target lists.

mod cells;
mod numbers;
mod table;

pub(crate) use cells::{Cells, Row};
pub(crate) use numbers::Notation;
pub use table::register_table_file;
pub(crate) use table::{is_missing, read_file};
