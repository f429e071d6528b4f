//! Questions that are built on the tables.

mod check;
mod query_spectra;
pub mod spectra;
mod targets;
mod wide;
pub mod xic;

pub use check::check;
pub use targets::{
    read_target_list, read_targets, read_targets_with, target_list_from_batches, targets_from_batches,
    targets_from_batches_with,
};
#[cfg(feature = "cli")]
pub(crate) use wide::WideTable;
