//! Small tables as people save them: sample sheets and target lists.

mod text;

pub use text::decode_text;
