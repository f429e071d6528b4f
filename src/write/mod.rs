//! Writing: archives, m/z indexes, and files that appear only when they are whole.

mod destination;

pub use destination::Destination;
