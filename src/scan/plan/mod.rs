//! The ways to read a run.

mod index;

pub(crate) use index::{IndexGroups, IndexLookup, IndexPart, IndexScan};
