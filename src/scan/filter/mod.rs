//! The first stage: from predicates to conditions on runs and spectra, and windows on the axis.

mod fallible;
mod predicate;
mod windows;

pub(crate) use fallible::may_fail;
pub(crate) use predicate::{Predicate, around};
pub(crate) use windows::stretch_within;
pub(crate) use windows::{SortedKeys, Window, WindowSlot, Windows};
