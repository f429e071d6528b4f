//! The m/z indexes: their format, and looking points up in them.

mod checked_file;
mod fallback;
mod run_index;
pub(crate) mod study;

pub(crate) use checked_file::{CheckedFile, Format};
pub(crate) use fallback::IndexKind;
#[cfg(feature = "server")]
pub(crate) use fallback::MetChange;
pub(crate) use run_index::{Manifest, MzIndex};
