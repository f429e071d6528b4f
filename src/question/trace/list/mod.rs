//! Target lists, as people type them and as other programs save them.
//!
//! `columns` finds the header and gives each column its role. `row` makes a target of each row, with the m/z that
//! `ions` works out. `reading` is the outcome, and `ignored` warns of what was left unused.

mod cells;
mod columns;
mod ignored;
mod ions;
mod options;
mod read;
mod reading;
mod row;
mod rows;

pub use options::ListOptions;
pub(crate) use read::{list_of_batches, list_of_cells, wanted_columns};
pub use reading::{ListColumn, TargetList};
