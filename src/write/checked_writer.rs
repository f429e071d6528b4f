//! Writes the files that `index::checked_file` reads. Row groups may be encoded on other threads.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterPropertiesBuilder};
use parquet::file::writer::SerializedFileWriter;
use serde::Serialize;

use super::destination::Destination;
use crate::archive::column_bytes;
use crate::base::error::Result;
use crate::base::parquet::{EncodedGroup, GroupEncoder, write_failure};
use crate::index::Format;

/// The JSON in the footer.
#[derive(Serialize)]
struct Seal<T> {
    version: u32,
    #[serde(flatten)]
    description: T,
    checksums: Vec<u32>,
}

/// What finds and identifies the footer of a finished file.
pub(super) struct WrittenFooter {
    pub(super) bytes: u64,
    pub(super) checksum: u32,
}

/// A checked file that is being written.
pub(super) struct CheckedWriter {
    pub(super) encoder: GroupEncoder,
    writer: SerializedFileWriter<File>,
    /// For reading back what was written.
    file: File,
}

impl CheckedWriter {
    /// Only the columns `bounded` get statistics.
    pub(super) fn new(
        destination: &Destination,
        schema: SchemaRef,
        mut properties: WriterPropertiesBuilder,
        bounded: &[&str],
    ) -> Result<Self> {
        properties = properties.set_statistics_enabled(EnabledStatistics::None).set_offset_index_disabled(true);
        for &name in bounded {
            properties = properties.set_column_statistics_enabled(name.into(), EnabledStatistics::Chunk);
        }
        let options = ArrowWriterOptions::new().with_properties(properties.build()).with_skip_arrow_metadata(true);
        let (encoder, writer) = GroupEncoder::begin_file(destination.file()?, schema, options)?;
        Ok(Self { encoder, writer, file: destination.file()? })
    }

    pub(super) fn append(&mut self, group: EncodedGroup) -> Result {
        group.append_to(&mut self.writer)
    }

    /// Encodes `batch` as a row group, and appends it.
    pub(super) fn write(&mut self, batch: RecordBatch) -> Result {
        self.append(self.encoder.encode([Ok(batch)])?)
    }

    /// The fields of `description` join those that the JSON of every checked file has.
    pub(super) fn finish(mut self, format: &Format, description: impl Serialize) -> Result<WrittenFooter> {
        self.writer.flush()?;
        let mut checksums = Vec::new();
        for column in self.writer.flushed_row_groups().iter().flat_map(|group| group.columns()) {
            checksums.push(checksum(&mut self.file, column_bytes(column))?);
        }
        let seal = serde_json::to_string(&Seal { version: format.version, description, checksums }).ok();
        self.writer.append_key_value_metadata(KeyValue::new(format.key.to_owned(), seal));
        // The footer's checksum goes in the four bytes before it, which no Parquet reader looks at.
        let gap = self.writer.bytes_written() as u64;
        self.writer.write_all(&[0; 4])?;
        self.writer.close().map_err(write_failure)?;
        let footer = gap + 4..self.file.metadata()?.len() - 8;
        let checksum = checksum(&mut self.file, footer.clone())?;
        self.file.seek(SeekFrom::Start(gap))?;
        self.file.write_all(&checksum.to_le_bytes())?;
        Ok(WrittenFooter { bytes: footer.end - footer.start, checksum })
    }
}

fn checksum(file: &mut File, range: Range<u64>) -> Result<u32> {
    let mut bytes = vec![0; (range.end - range.start) as usize];
    file.seek(SeekFrom::Start(range.start))?;
    file.read_exact(&mut bytes)?;
    Ok(crc32fast::hash(&bytes))
}
