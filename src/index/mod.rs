//! The m/z indexes: their format, and looking points up in them.

mod run_index;

pub(crate) use run_index::{Manifest, MzIndex};
