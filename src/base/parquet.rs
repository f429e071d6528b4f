//! What all Parquet files that this crate writes have in common.

use std::io::Write;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowRowGroupWriterFactory, ArrowWriterOptions, compute_leaves};
use parquet::basic::{Compression, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder};
use parquet::file::writer::SerializedFileWriter;

use super::error::{Error, Result};

pub(crate) const ZSTD_LEVEL: i32 = 3;

/// What the members of an archive and its m/z index have in common.
pub(crate) fn common_properties() -> WriterPropertiesBuilder {
    WriterProperties::builder().set_compression(Compression::ZSTD(ZstdLevel::try_new(ZSTD_LEVEL).unwrap_or_default()))
}

/// A failure of the Parquet writer, which unlike one of the reader says nothing about damage.
pub(crate) fn write_failure(error: ParquetError) -> Error {
    Error::Store(format!("it cannot be written: {}", error.to_string().trim_start_matches("External: ")))
}

/// Turns batches into a row group of one file.
#[derive(Clone)]
pub(crate) struct GroupEncoder {
    pub(crate) schema: SchemaRef,
    writers: Arc<ArrowRowGroupWriterFactory>,
}

/// A row group that is ready to be appended.
pub(crate) struct EncodedGroup(Vec<ArrowColumnChunk>);

impl GroupEncoder {
    /// Begins a file, whose row groups may be encoded on other threads.
    pub(crate) fn begin_file<W: Write + Send>(
        out: W,
        schema: SchemaRef,
        options: ArrowWriterOptions,
    ) -> Result<(Self, SerializedFileWriter<W>)> {
        let writer = ArrowWriter::try_new_with_options(out, Arc::clone(&schema), options);
        let (writer, writers) = writer.and_then(ArrowWriter::into_serialized_writer).map_err(write_failure)?;
        Ok((Self { schema, writers: Arc::new(writers) }, writer))
    }

    pub(crate) fn encode(&self, batches: impl IntoIterator<Item = Result<RecordBatch>>) -> Result<EncodedGroup> {
        // The group's number matters only to encryption.
        let mut writers = self.writers.create_column_writers(0).map_err(write_failure)?;
        for batch in batches {
            let mut leaves = Vec::new();
            for (field, column) in self.schema.fields().iter().zip(batch?.columns()) {
                leaves.extend(compute_leaves(field, column).map_err(write_failure)?);
            }
            for (writer, leaf) in writers.iter_mut().zip(&leaves) {
                writer.write(leaf).map_err(write_failure)?;
            }
        }
        let chunks = writers.into_iter().map(|writer| writer.close().map_err(write_failure));
        Ok(EncodedGroup(chunks.collect::<Result<_>>()?))
    }
}

impl EncodedGroup {
    pub(crate) fn append_to(self, file: &mut SerializedFileWriter<impl Write + Send>) -> Result {
        let mut writer = file.next_row_group().map_err(write_failure)?;
        for chunk in self.0 {
            chunk.append_to_row_group(&mut writer).map_err(write_failure)?;
        }
        writer.close().map(drop).map_err(write_failure)
    }
}
