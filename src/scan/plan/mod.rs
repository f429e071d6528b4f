//! The ways to read a run, behind one interface: from its archive, its m/z index, or that of its study.

mod archive;
mod by_spectrum;
mod choice;
mod index;
mod steps;
mod study;

pub(crate) use choice::RunPlanner;
pub(crate) use steps::{FetchedInput, RunPlan, ScanTask, Selection};
#[cfg(feature = "distributed")]
pub(crate) use study::{Bucket, BucketRead};
pub(crate) use study::{StudyChoice, StudyPlan, StudyReads};
