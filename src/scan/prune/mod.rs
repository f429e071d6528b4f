//! The second stage: from conditions and windows to the row groups, pages and chunks that may match.

mod chunks;
mod margin;
mod member;
pub(super) mod rows;

pub(crate) use chunks::{Segment, rows_of, select};
pub(crate) use margin::repaired_end;
pub(crate) use member::{MemberScan, RunScan};
pub(crate) use rows::Rows;
