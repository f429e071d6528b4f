//! Traces of targets, and the peaks in them: the work behind `xic` and `quantify`.
//!
//! `list` reads the targets. For each run, `scans` and `srm` choose what can see them, `fill` sums the points into a
//! `RunTraces`, and `rows` writes that out. `pipeline` does that run after run. For `quantify`, `areas` takes the
//! place of `rows`, and `wide` may follow it.

mod areas;
mod call;
mod cataloged;
mod column;
mod curve;
mod fill;
mod findings;
mod flags;
mod functions;
#[cfg(feature = "distributed")]
mod gathered_findings;
mod groups;
mod limits;
pub(crate) mod list;
mod manual;
mod memory;
mod options;
mod output;
mod pipeline;
mod question;
mod request;
mod rows;
mod run_names;
mod run_traces;
mod samples;
mod scans;
mod selection;
mod settled;
mod srm;
mod target;
mod wide;

pub(crate) use call::TraceCall;
pub(crate) use column::{ROW, TraceColumn};
pub(crate) use functions::{QuantifyFunction, XicFunction};
pub(crate) use list::{ListFunction, TargetsTable};
pub use options::{QuantifyOptions, XicOptions};
pub(crate) use output::Output;
pub use output::{Align, Integration, Pick};
pub use target::{Polarity, Target};
pub(crate) use wide::Curves;
#[cfg(feature = "distributed")]
pub(crate) use {
    areas::ChoosePeaks, gathered_findings::GatherFindings, question::Traces, request::Request, wide::Wide,
};

pub use crate::method::tolerance::Tolerance;
