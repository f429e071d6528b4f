//! The third stage: from chosen chunks to the bytes of their pages, read ahead of the decoder.

mod ahead;
mod batch;

pub(crate) use ahead::work_ahead;
pub(crate) use batch::FetchBatch;
