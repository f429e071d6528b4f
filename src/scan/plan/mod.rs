//! The ways to read a run, behind one interface: from its archive, or from its m/z index.

mod archive;
mod by_spectrum;
mod choice;
mod index;
mod steps;

pub(crate) use archive::ArchivePlan;
pub(crate) use choice::RunPlanner;
pub(crate) use steps::{FetchedInput, RunPlan, ScanTask, Selection};
