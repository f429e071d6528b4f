//! Target lists, as people type them and as other programs save them.
//!
//! `columns` finds the header and gives each column its role. `row` makes a target of each row, with the m/z that
//! `ions` works out, and `kinship` finds the rows that elute together. `reading` is the outcome, and `ignored` warns of what was left unused.

mod cells;
mod columns;
mod functions;
mod ignored;
mod ions;
mod kinship;
mod options;
mod read;
mod reading;
mod row;
mod rows;
mod source;

pub(crate) use functions::{ListFunction, TargetsTable};
pub use options::ListOptions;
pub use reading::{ListColumn, TargetList};
pub(super) use source::kept_types;
pub(crate) use source::{read_list_batches, read_list_file, read_named_list};
