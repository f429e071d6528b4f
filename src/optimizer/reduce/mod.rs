//! Aggregates points a stretch at a time.
//!
//! Points come spectrum by spectrum and in the order of m/z, so keys such as `time` or `floor(mz)` stay the same for
//! many rows. Each stretch is reduced in a tight loop, and only then is its key hashed. The result is right for rows
//! in any order; the order only makes it fast.

mod bins;
mod exec;
mod groups;
mod reducer;
mod rule;

#[cfg(feature = "distributed")]
pub(crate) use exec::ReduceExec;
pub(super) use reducer::Reducer;
pub(super) use rule::{LoosenScans, ReduceStretches};
