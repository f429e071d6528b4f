//! Writing: archives, m/z indexes, MGF and mzML, and files that appear only when they are whole.

mod batch;
mod checked_writer;
#[cfg(feature = "distributed")]
mod chores;
mod convert;
mod destination;
mod export;
mod mz_index;
mod rechunk;
pub(crate) mod result;
mod run_files;
mod run_indexes;
mod sorter;
mod study_index;
mod upload;

pub use crate::format::{
    DataArray, IsolationWindow, Param, ParamValue, Precursor, Record, Scan, ScanWindow, SelectedIon,
};
pub use crate::ingest::writer::{ArchiveSummary, ArchiveWriter, IntensityEncoding, MzEncoding, WriteOptions};
pub use batch::{ConversionCounts, ConversionPlan, RunOutcome};
#[cfg(feature = "distributed")]
pub use chores::carry_out;
pub use convert::{Conversion, convert};

pub use destination::Destination;
pub(crate) use export::{Export, Hits, write_by_run, write_spectra};
pub use export::{SpectrumFormat, export_spectra, export_spectra_by_run};
pub use mz_index::IndexSummary;
pub(crate) use run_files::files_of_runs;
pub use run_indexes::build_indexes;
pub use study_index::{StudyIndexOptions, StudyIndexSummary, build_study_index, build_study_index_with};

pub use crate::base::progress::Progress;
