//! Small tables as people save them: sample sheets and target lists.

mod cells;
mod headers;
mod numbers;
mod row;
mod table;
mod workbook;

pub(crate) use cells::Cells;
pub use headers::TimeUnit;
pub(crate) use headers::{Header, TargetColumn, is_from_xcms, stated_time_unit};
pub(crate) use numbers::Notation;
pub(crate) use row::Row;
pub(crate) use table::{is_missing, read_table};
