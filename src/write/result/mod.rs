//! Where a result goes, and in which format.

mod by_run;
mod delimited;
mod encoder;
mod format;
pub(crate) mod table;
mod workbook;
mod writer;

pub use format::{Format, OutputOptions};
pub(crate) use writer::ResultWriter;
pub use writer::Written;
