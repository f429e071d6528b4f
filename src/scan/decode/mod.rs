//! The last stage: from fetched pages to batches of rows.

mod arrays;
mod buffer;
mod decoder;
mod many_chunks;
mod points;
mod stored_chunks;
mod survivors;

pub(crate) use buffer::PointBatch;
pub(crate) use decoder::Decoder;
