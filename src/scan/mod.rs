//! From predicates to decoded batches. A query passes `filter`, `prune`, `fetch` and `decode` in that
//! order, each handing plain data to the next. `plan` strings them together for a run, and `source`
//! and `partition` run the plans for DataFusion.

mod columns;
mod decode;
mod fetch;
mod filter;
mod metrics;
mod page;
mod partition;
mod plan;
mod prune;
mod queue;
mod shares;
mod source;
mod spec;
mod spectrum_columns;

pub(crate) use columns::{Column, Role, View, all_columns, batch, estimate};
pub(crate) use fetch::work_ahead;
#[cfg(feature = "distributed")]
pub(crate) use filter::Joined;
pub(crate) use filter::{
    Condition, HandedDown, INTENSITY, IntensityRange, JoinedSpectra, Narrowing, OverlappingWindows, Predicate,
    SortedKeys, Window, Windows,
};
pub(crate) use metrics::{ReadOfTotal, ScanMetrics, publish_traffic};
#[cfg(feature = "distributed")]
pub(crate) use plan::{Bucket, BucketRead};
pub(crate) use plan::{StudyChoice, StudyReads};
pub(crate) use prune::{spectra_in_both_members, stored_spectra};
pub(crate) use source::{SignalSource, read};
pub(crate) use spec::ScanSpec;
pub(crate) use spectrum_columns::{RowsOfSpectrum, SpectrumColumns, run_value, run_values};
