//! Traces of targets, and the peaks in them: the work behind `xic` and `quantify`.
//!
//! `list` reads the targets. For each run, `scans` and `srm` choose what can see them, `fill` sums the points into a
//! `RunTraces`, and `rows` writes that out, through `peak` for `quantify`. `pipeline` does that run after run, and
//! `wide` is a step across runs.

mod call;
mod cataloged;
mod column;
mod fill;
mod findings;
mod functions;
#[cfg(feature = "distributed")]
mod gathered_findings;
pub(crate) mod list;
mod memory;
mod options;
mod output;
mod pipeline;
mod question;
mod request;
mod rows;
mod run_traces;
mod scans;
mod selection;
mod srm;
mod target;
mod wide;

pub(crate) use call::TraceCall;
pub(crate) use column::{ROW, TraceColumn};
pub(crate) use functions::{QuantifyFunction, TargetsFunction, TargetsTable, XicFunction};
pub use options::{QuantifyOptions, XicOptions};
pub use output::Integration;
pub(crate) use output::Output;
pub use target::{Polarity, Target};
pub(crate) use wide::Curves;
#[cfg(feature = "distributed")]
pub(crate) use {gathered_findings::GatherFindings, question::Traces, request::Request, wide::Wide};

pub use crate::method::tolerance::Tolerance;
