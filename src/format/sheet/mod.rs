//! Small tables as people save them: sample sheets and target lists.

mod cells;
mod header_row;
mod headers;
mod numbers;
mod programs;
mod row;
mod table;
mod workbook;

pub(crate) use cells::Cells;
pub(crate) use header_row::HeaderRow;
pub use headers::TimeUnit;
pub(crate) use headers::{Header, TargetColumn};
pub(crate) use numbers::Notation;
pub(crate) use programs::{Program, Trait};
pub(crate) use row::Row;
pub(crate) use table::{TableFormat, is_missing, read_table, typed_columns, with_distinct_names};
