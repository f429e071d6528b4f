//! Questions that are built on the tables.

mod check;
pub(crate) mod planning;
pub mod spectra;
mod targets;
pub mod xic;

pub use check::check;
pub use targets::{
    read_target_list, read_targets, read_targets_with, target_list_from_batches, targets_from_batches,
    targets_from_batches_with,
};
