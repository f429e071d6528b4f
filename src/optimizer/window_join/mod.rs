//! The m/z window join. A join that bounds `mz` by the other side would be a nested loop; here it
//! is one pass. The windows are collected, their union prunes the scan, and points find their
//! windows by sorted search.

mod exec;
mod matcher;
mod probe;
mod rule;
mod trace;

#[cfg(feature = "distributed")]
pub(crate) use exec::{Bound, Keeps, WindowJoin, WindowJoinExec};
pub(crate) use rule::WindowJoinRule;
