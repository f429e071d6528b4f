//! Where a result goes, and in which format.

mod by_run;
mod delimited;
pub(crate) mod encoder;
mod format;
mod sink;
pub(crate) mod table;

pub use format::Format;
pub use sink::Output;
