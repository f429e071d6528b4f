//! Writing: archives, m/z indexes, and files that appear only when they are whole.

mod archive;
mod convert;
mod destination;
mod mz_index;
mod rechunk;
mod sorter;

use std::sync::{Arc, Mutex, PoisonError};

pub use crate::format::{
    DataArray, IsolationWindow, Param, ParamValue, Precursor, Record, Scan, ScanWindow, SelectedIon,
};
pub use archive::{ArchiveSummary, ArchiveWriter, IntensityEncoding, MzEncoding, WriteOptions};
pub use convert::{Conversion, convert};
pub use destination::Destination;
pub use mz_index::{IndexSummary, build_indexes};
use parquet::basic::{Compression, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder};

use crate::error::Error;

/// A line that says how far long work has come, for another task to show.
#[derive(Debug, Clone, Default)]
pub struct Progress(Arc<Mutex<String>>);

impl Progress {
    /// The latest line.
    pub fn get(&self) -> String {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(crate) fn set(&self, line: impl FnOnce() -> String) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = line();
    }
}

const ZSTD_LEVEL: i32 = 3;

/// What the members of an archive and its m/z index have in common.
fn properties() -> WriterPropertiesBuilder {
    WriterProperties::builder().set_compression(Compression::ZSTD(ZstdLevel::try_new(ZSTD_LEVEL).unwrap_or_default()))
}

/// A failure of the Parquet writer, which unlike one of the reader says nothing about damage.
fn write_failure(error: ParquetError) -> Error {
    Error::Store(format!("it cannot be written: {}", error.to_string().trim_start_matches("External: ")))
}
