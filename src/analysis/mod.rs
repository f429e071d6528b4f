//! Questions that are built on the tables.

mod check;
mod targets;
pub mod xic;

pub use check::check;
pub use targets::{read_targets, targets_from_batches};
