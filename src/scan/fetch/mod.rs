//! The third stage: from chosen chunks to the bytes of their pages, read ahead of the decoder.

mod batch;

pub(crate) use batch::ahead;
pub(crate) use batch::{Chosen, Slice, Span, Work};
