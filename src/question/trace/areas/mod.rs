//! From traces to the rows of `quantify`.
//!
//! Each run's traces are read once. `survey` finds their candidate peaks and writes both as `message`s. `step` is the step
//! across runs: it keeps those in a `spool`, and has the runs agree on their peaks. `replay` goes through them again to
//! `measure` each trace. `relations` compares the rows of a run, and `rows` writes them out.

mod measure;
mod message;
mod relations;
mod replay;
mod rows;
mod spool;
mod step;
mod survey;

pub(crate) use step::ChoosePeaks;
pub(super) use survey::{survey, survey_columns};
