//! Writing: archives, m/z indexes, MGF and mzML, and files that appear only when they are whole.

mod archive;
mod checked_writer;
mod convert;
mod destination;
mod export;
mod mz_index;
mod point_order;
mod rechunk;
mod settings;
mod sorter;
mod stored_records;
mod study_index;
mod text_input;
mod upload;

pub use crate::format::{
    DataArray, IsolationWindow, Param, ParamValue, Precursor, Record, Scan, ScanWindow, SelectedIon,
};
pub use archive::{ArchiveSummary, ArchiveWriter, IntensityEncoding, MzEncoding, WriteOptions};
pub use convert::{Conversion, convert};
pub(crate) use convert::{only_run, text_object};
pub use destination::Destination;
pub(crate) use export::StoredRun;
pub use export::export_spectra;
#[cfg(feature = "cli")]
pub(crate) use export::{Export, Hits, SpectrumFormat, write_spectra};
pub use mz_index::{IndexSummary, build_indexes};
pub use study_index::{StudyIndexSummary, build_study_index};

pub use crate::progress::Progress;
