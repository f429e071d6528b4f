//! The second stage: from conditions and windows to the row groups, pages and chunks that may match.

mod candidates;
mod chunks;
mod encodings;
mod intensity;
mod margin;
mod member;
mod read_columns;
pub(super) mod rows;
mod run;
mod spectrum_ranges;

pub(crate) use candidates::CandidateRows;
pub(crate) use chunks::{ChunkRows, choose, choose_whole, rows_of, spectra_in_both_members, stored_spectra};
pub(crate) use margin::repaired_end;
pub(crate) use member::{MemberScan, prune_members};
pub(crate) use run::RunScan;
pub(crate) use spectrum_ranges::SpectrumRange;
