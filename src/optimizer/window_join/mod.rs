//! The m/z window join. A join that bounds `mz` by the other side would be a nested loop; here it
//! is one pass. The windows are collected, their union prunes the scan, and points find their
//! windows by sorted search.

mod exec;
mod join;
mod probe;
mod rule;
mod targets;
mod trace;

pub(crate) use rule::WindowJoinRule;
#[cfg(feature = "distributed")]
pub(crate) use {
    exec::WindowJoinExec,
    join::{KeptRows, WindowBound, WindowJoin},
};
