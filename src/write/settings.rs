//! What all Parquet files that this crate writes have in common.

use parquet::basic::{Compression, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder};

use crate::base::error::Error;

pub(super) const ZSTD_LEVEL: i32 = 3;

/// What the members of an archive and its m/z index have in common.
pub(super) fn properties() -> WriterPropertiesBuilder {
    WriterProperties::builder().set_compression(Compression::ZSTD(ZstdLevel::try_new(ZSTD_LEVEL).unwrap_or_default()))
}

/// A failure of the Parquet writer, which unlike one of the reader says nothing about damage.
pub(super) fn write_failure(error: ParquetError) -> Error {
    Error::Store(format!("it cannot be written: {}", error.to_string().trim_start_matches("External: ")))
}
