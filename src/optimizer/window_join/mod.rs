//! Joins that are a search: on a window of m/z or of any other number, on the spectrum, or on both.
//!
//! One side, the *targets*, is collected, grouped by the equal keys, and sorted by its windows. What it can match
//! prunes the scan of the other side, the *points*, which then look up their partners in one pass.

mod bounds;
mod calls;
mod condition;
mod exec;
mod join;
mod keys;
mod probe;
mod rule;
mod search;
mod shape;
mod targets;
mod trace;

pub(crate) use exec::WindowJoinExec;
pub(crate) use rule::WindowJoinRule;
#[cfg(feature = "distributed")]
pub(crate) use {
    join::{JoinKey, KeptRows, WindowJoin},
    targets::Targets,
};
