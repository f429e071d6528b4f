//! What all Parquet files that this crate writes have in common.

mod list_pages;
mod numbers;
mod plain_lists;
#[cfg(test)]
mod tests;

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

use self::list_pages::{ListColumn, ListPages};
use self::numbers::Number;
use self::plain_lists::{hollowed, plain_lists};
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
    /// For each leaf.
    list_columns: Arc<[Option<ListColumn>]>,
}

/// A row group that is ready to be appended.
pub(crate) struct EncodedGroup(Vec<EncodedColumn>);

enum EncodedColumn {
    ByLibrary(ArrowColumnChunk),
    Own(ListPages),
}

impl GroupEncoder {
    /// Begins a file, whose row groups may be encoded on other threads.
    pub(crate) fn begin_file<W: Write + Send>(
        out: W,
        schema: SchemaRef,
        options: ArrowWriterOptions,
    ) -> Result<(Self, SerializedFileWriter<W>)> {
        let writer = ArrowWriter::try_new_with_options(out, Arc::clone(&schema), options);
        let (writer, writers) = writer.and_then(ArrowWriter::into_serialized_writer).map_err(write_failure)?;
        let leaves = writer.schema_descr().columns().iter();
        let list_columns = leaves.map(|leaf| ListColumn::of(leaf, writer.properties())).collect();
        Ok((Self { schema, writers: Arc::new(writers), list_columns }, writer))
    }

    /// As [`encode`](Self::encode), and quicker for plain lists of numbers.
    pub(crate) fn encode_held(&self, mut batches: Vec<RecordBatch>) -> Result<EncodedGroup> {
        let mut own = Vec::new();
        for (at, column) in self.list_columns.iter().enumerate() {
            let Some(column) = column else { continue };
            let of_each_type = [own_pages::<f64>, own_pages::<f32>, own_pages::<i32>, own_pages::<u32>];
            let Some(pages) = of_each_type.iter().find_map(|pages| pages(column, &batches)) else { continue };
            own.push((at, pages?));
            batches = batches.into_iter().map(|batch| hollowed(batch, column.path())).collect::<Result<_>>()?;
        }
        let mut group = self.encode(batches.into_iter().map(Ok))?;
        for (at, pages) in own {
            group.0[at] = EncodedColumn::Own(pages);
        }
        Ok(group)
    }

    pub(crate) fn encode(&self, batches: impl IntoIterator<Item = Result<RecordBatch>>) -> Result<EncodedGroup> {
        // The group's number matters only to encryption.
        let mut writers = self.writers.create_column_writers(0).map_err(write_failure)?;
        for batch in batches {
            let mut writers = writers.iter_mut();
            // A column at a time, so that the next one's levels take the same memory.
            for (field, column) in self.schema.fields().iter().zip(batch?.columns()) {
                for (leaf, writer) in compute_leaves(field, column).map_err(write_failure)?.iter().zip(&mut writers) {
                    writer.write(leaf).map_err(write_failure)?;
                }
            }
        }
        let chunks =
            writers.into_iter().map(|writer| writer.close().map(EncodedColumn::ByLibrary).map_err(write_failure));
        Ok(EncodedGroup(chunks.collect::<Result<_>>()?))
    }
}

/// `None` unless `column` has plain lists of `T`.
fn own_pages<T: Number>(column: &ListColumn, batches: &[RecordBatch]) -> Option<Result<ListPages>> {
    let lists = plain_lists::<T>(batches, column.path()).filter(|lists| !lists.is_empty())?;
    Some(column.encode(&lists).map_err(write_failure))
}

impl EncodedGroup {
    pub(crate) fn append_to(self, file: &mut SerializedFileWriter<impl Write + Send>) -> Result {
        let mut writer = file.next_row_group().map_err(write_failure)?;
        for column in self.0 {
            let appended = match column {
                EncodedColumn::ByLibrary(chunk) => chunk.append_to_row_group(&mut writer),
                EncodedColumn::Own(pages) => writer.append_column(&pages.bytes, pages.close),
            };
            appended.map_err(write_failure)?;
        }
        writer.close().map(drop).map_err(write_failure)
    }
}
