//! What questions share that are answered run after run: traces, MassQL and the search for similar spectra.
//!
//! A `Reader` scans chosen spectra of one run, and a `Gatherer` takes the points of many from their study index. A
//! `Question` becomes a data source through `QuestionSource`.

mod gather;
mod question;
mod reader;
mod source;

pub(crate) use gather::{GatheredRun, Gatherer, RunPoints};
pub(crate) use question::Question;
pub(crate) use reader::{MOST_RUNS_OF_SPECTRA, Reader, SpectrumPoints, WantedPoints};
pub(crate) use source::QuestionSource;
