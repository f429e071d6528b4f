//! Small tables as people save them: sample sheets and target lists.

mod cells;
mod numbers;
mod table;
mod targets;
mod text;

pub use table::register_table_file;
pub use targets::{read_targets, targets_from_batches};
pub use text::decode_text;
