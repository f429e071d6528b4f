//! Small tables as people save them: sample sheets and target lists.

mod cells;
mod headers;
mod numbers;
mod table;

pub(crate) use cells::{Cells, Row};
pub use headers::TimeUnit;
pub(crate) use headers::{Header, TargetColumn, is_from_xcms, stated_time_unit};
pub(crate) use numbers::Notation;
pub(crate) use table::{is_missing, read_table};
