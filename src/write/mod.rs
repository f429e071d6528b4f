//! Writing: archives, m/z indexes, and files that appear only when they are whole.

mod archive;
mod checked_writer;
mod convert;
mod destination;
mod mz_index;
mod rechunk;
mod settings;
mod sorter;
mod stored_records;
mod study_index;
mod text_input;

pub use crate::format::{
    DataArray, IsolationWindow, Param, ParamValue, Precursor, Record, Scan, ScanWindow, SelectedIon,
};
pub use archive::{ArchiveSummary, ArchiveWriter, IntensityEncoding, MzEncoding, WriteOptions};
pub use convert::{Conversion, convert};
pub use destination::Destination;
pub use mz_index::{IndexSummary, build_indexes};
pub use study_index::{StudyIndexSummary, build_study_index};

pub use crate::progress::Progress;
