//! Where a result goes, and in which format.

mod by_run;
mod delimited;
mod encoder;
mod format;
mod screen;
mod sink;
mod table;

pub use format::Format;
pub use sink::Output;
