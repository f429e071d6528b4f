//! Traces of targets, and the peaks in them: the work behind `xic` and `quantify`.
//!
//! `list` reads the targets. For each run, `scans` and `srm` choose what can see them, `fill` sums the points into a
//! `RunTraces`, and `rows` writes that out, through `peak` for `quantify`. `pipeline` does that run after run.

mod cataloged;
mod fill;
mod findings;
pub(crate) mod list;
mod list_function;
mod memory;
mod options;
mod output;
mod pipeline;
mod provider;
mod question;
mod request;
mod rows;
mod run_traces;
mod scans;
mod selection;
mod srm;
mod target;
mod wide;

#[cfg(feature = "distributed")]
pub(crate) use findings::Findings;
pub(crate) use list_function::{TargetsFunction, TargetsTable};
pub(crate) use memory::reserve_for_reading;
pub use output::Integration;
pub(crate) use output::Output;
pub(crate) use provider::{TraceFunction, TraceTable};
#[cfg(feature = "distributed")]
pub(crate) use question::Traces;
#[cfg(feature = "distributed")]
pub(crate) use request::Request;
pub use options::{QuantifyOptions, XicOptions};
pub use target::{Polarity, Target};
pub(crate) use wide::WideTable;

pub use crate::method::tolerance::Tolerance;
