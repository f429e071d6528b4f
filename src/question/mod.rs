//! The questions: traces and areas, MassQL and the search for similar spectra.
//!
//! A [`Call`] is a question with its subject and options, and [`QuestionTable`] makes a table of it. Each run answers by
//! itself (`by_run`), and a step over the rows of all may follow (`across_runs`). `sql` reads the arguments of a call.

pub(crate) mod across_runs;
pub(crate) mod by_run;
mod call;
mod circles;
mod kept;
pub(crate) mod massql;
pub(crate) mod records;
pub(crate) mod search;
mod sent;
mod sources;
pub(crate) mod sql;
mod subject;
pub(crate) mod trace;

pub(crate) use call::{Call, HIDDEN, Prepared, QuestionTable, hidden_copy};
pub(crate) use kept::Kept;
#[cfg(feature = "server")]
pub(crate) use sent::SentFiles;
pub(crate) use sources::{SessionSources, state_of};
pub use subject::Subject;
