//! One Parquet member: its footer, and reading it with the Arrow reader.

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder, RowSelection,
    RowSelectionPolicy,
};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData, ParquetMetaDataReader};
use parquet::file::reader::{ChunkReader, Length};

use super::page_header::PageHeader;
use crate::base::error::{Result, bad_content, guard};
use crate::base::limits;
use crate::store::{Fetched, Io, Region, Weigh};

const FOOTER_GUESS: u64 = 16 << 10;

/// One Parquet file of an archive, with its footer.
#[derive(Debug, Clone)]
pub(crate) struct Member {
    /// The source and the member, for messages.
    pub(crate) place: String,
    /// Names this version of the member, for cache keys.
    pub(crate) id: String,
    pub(crate) region: Region,
    footer: Arc<Footer>,
}

/// A parsed footer. Its Arrow types come from the Parquet schema alone, so lists and strings
/// have one width whatever the writer used.
#[derive(Debug)]
pub(crate) struct Footer(pub(super) ArrowReaderMetadata);

impl Weigh for Footer {
    fn weight(&self) -> usize {
        self.0.metadata().memory_size() + 512 * self.0.parquet_schema().num_columns()
    }
}

impl Footer {
    pub(crate) fn parse(bytes: &[u8], file_size: u64) -> Result<Self> {
        Self::new(guard(|| Ok(ParquetMetaDataReader::decode_metadata(bytes)?))?, file_size)
    }

    pub(super) fn new(metadata: ParquetMetaData, file_size: u64) -> Result<Self> {
        let groups = metadata.row_groups();
        let rows = groups
            .iter()
            .try_fold(0_i64, |rows, group| rows.checked_add(group.num_rows()).filter(|_| group.num_rows() >= 0));
        if rows != Some(metadata.file_metadata().num_rows()) {
            bad_content!("its footer is damaged: the row groups do not add up to the number of rows");
        }
        for group in groups.iter().filter(|group| group.num_rows() > 0) {
            for column in group.columns() {
                let flat = column.column_descr().max_rep_level() == 0;
                let counted = if flat {
                    column.num_values() == group.num_rows()
                } else {
                    column.num_values() >= group.num_rows()
                };
                if !counted || column_bytes(column).is_empty() || column_bytes(column).end > file_size {
                    bad_content!(
                        "it is cut short or its footer is damaged: the column {} does not fit",
                        column.column_path()
                    );
                }
            }
        }
        let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        guard(|| Ok(Self(ArrowReaderMetadata::try_new(Arc::new(metadata), options)?)))
    }

    pub(crate) fn metadata(&self) -> &ParquetMetaData {
        self.0.metadata()
    }

    pub(crate) fn schema(&self) -> &SchemaRef {
        self.0.schema()
    }

    /// Reads `leaves` of the row groups `groups`: all of their rows, or those in `selection`.
    pub(crate) fn reader(
        &self,
        fetched: Fetched,
        leaves: &[usize],
        groups: Vec<usize>,
        selection: Option<RowSelection>,
        batch_size: usize,
    ) -> Result<BatchReader> {
        let all_rows = || groups.iter().map(|&group| self.metadata().row_group(group).num_rows() as usize).sum();
        let missing = selection.as_ref().map_or_else(all_rows, RowSelection::row_count);
        let source = Source { fetched, has_offsets: self.metadata().offset_index().is_some() };
        let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(source, self.0.clone())
            .with_projection(ProjectionMask::leaves(self.0.parquet_schema(), leaves.iter().copied()))
            .with_row_groups(groups)
            .with_row_selection_policy(RowSelectionPolicy::Selectors)
            .with_batch_size(batch_size);
        let builder = selection.into_iter().fold(builder, ParquetRecordBatchReaderBuilder::with_row_selection);
        guard(|| Ok(BatchReader { reader: builder.build()?, missing }))
    }
}

/// The bytes of a column in one row group. Some writers give an absent dictionary the offset 0.
pub(crate) fn column_bytes(column: &ColumnChunkMetaData) -> Range<u64> {
    let start = column.dictionary_page_offset().filter(|&offset| offset > 0).unwrap_or(column.data_page_offset());
    match (u64::try_from(start), u64::try_from(column.compressed_size())) {
        (Ok(start), Ok(size)) => start..start + size,
        _ => 0..0,
    }
}

/// The bytes of the footer, with the `before` bytes that precede it.
pub(crate) async fn read_footer(io: &Io, region: &Region, before: u64) -> Result<Bytes> {
    let tail = region.read(io, region.len.saturating_sub(FOOTER_GUESS)..region.len).await?;
    let Some(&[a, b, c, d, b'P', b'A', b'R', b'1']) = tail.last_chunk() else {
        bad_content!("it is cut short, encrypted or no Parquet file: its footer is missing");
    };
    let size = u64::from(u32::from_le_bytes([a, b, c, d])) + before;
    if size + 12 > region.len {
        bad_content!("its footer is damaged: {size} bytes do not fit the file");
    }
    limits::FOOTER.check(size)?;
    match tail.len().checked_sub(size as usize + 8) {
        Some(start) => Ok(tail.slice(start..tail.len() - 8)),
        None => region.read(io, region.len - 8 - size..region.len - 8).await,
    }
}

impl Member {
    pub(super) async fn open(io: &Io, place: String, id: String, region: Region) -> Result<Self> {
        let load = async { Footer::parse(&read_footer(io, &region, 0).await?, region.len) };
        let footer = io.cached(format!("{id}#footer"), load).await?;
        Ok(Self { place, id, region, footer })
    }

    pub(crate) fn metadata(&self) -> &ParquetMetaData {
        self.footer.metadata()
    }

    pub(crate) fn schema(&self) -> &SchemaRef {
        self.footer.schema()
    }

    pub(crate) fn rows(&self) -> u64 {
        self.metadata().file_metadata().num_rows() as u64
    }

    pub(super) fn key_values(&self) -> impl Iterator<Item = (&str, &str)> {
        let pairs = self.metadata().file_metadata().key_value_metadata().into_iter().flatten();
        pairs.filter_map(|pair| Some((pair.key.as_str(), pair.value.as_deref()?)))
    }

    /// The leaves whose paths begin with `prefix`.
    pub(crate) fn leaves_under(&self, prefix: &[&str]) -> Vec<usize> {
        let leaves = self.metadata().file_metadata().schema_descr().columns().iter().enumerate();
        let under = |parts: &[String]| {
            parts.len() >= prefix.len() && parts.iter().zip(prefix).all(|(part, wanted)| part == wanted)
        };
        leaves.filter(|(_, leaf)| under(leaf.path().parts())).map(|(at, _)| at).collect()
    }

    /// Reads all rows of `leaves`.
    pub(super) async fn read_all(&self, io: &Io, leaves: &[usize], batch_size: usize) -> Result<BatchReader> {
        let groups = self.metadata().row_groups().iter().enumerate().filter(|(_, group)| group.num_rows() > 0);
        let ranges = groups.clone().flat_map(|(_, group)| leaves.iter().map(|&leaf| column_bytes(group.column(leaf))));
        let ranges = ranges.collect();
        let groups = groups.map(|(at, _)| at).collect();
        self.footer.reader(self.region.fetch(io, ranges).await?, leaves, groups, None, batch_size)
    }

    /// A checksum of what follows the last page: the page index and the footer, which hold the
    /// size and the extremes of every page. A small member is summed whole.
    pub(super) async fn summary_checksum(&self, io: &Io) -> Result<u32> {
        let load = async {
            let columns = self.metadata().row_groups().iter().flat_map(|group| group.columns());
            let end =
                columns.map(|column| column_bytes(column).end).max().filter(|_| self.region.len > 4 << 20).unwrap_or(0);
            limits::FOOTER.check(self.region.len.saturating_sub(end))?;
            Ok(vec![crc32fast::hash(&self.region.read(io, end..self.region.len).await?)])
        };
        Ok(io.cached(format!("{}#checksum", self.id), load).await?[0])
    }
}

/// The Arrow reader, with its panics made errors and its number of rows checked.
pub(crate) struct BatchReader {
    reader: ParquetRecordBatchReader,
    missing: usize,
}

impl BatchReader {
    pub(crate) fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        let batch = guard(|| Ok(self.reader.next().transpose()?))?;
        match self.missing.checked_sub(batch.as_ref().map_or(0, RecordBatch::num_rows)) {
            Some(missing) if batch.is_some() || missing == 0 => self.missing = missing,
            _ => bad_content!("it is damaged: its pages and its footer disagree on the number of rows"),
        }
        Ok(batch)
    }
}

/// Hands fetched bytes to the Arrow reader, and checks each page header on the way.
struct Source {
    fetched: Fetched,
    /// With an offset index the reader asks for a header and its page in one piece.
    has_offsets: bool,
}

impl Length for Source {
    fn len(&self) -> u64 {
        u64::MAX
    }
}

impl ChunkReader for Source {
    type T = Box<dyn Read>;

    /// The reader asks for a stream only to parse a page header from it.
    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        let header = || {
            let small = self.fetched.up_to(start, 1 << 10)?;
            // The reader also asks at the start of a page's body, and then reads nothing.
            let bytes = if PageHeader::parse(&small).is_ok() { small } else { self.fetched.up_to(start, 64 << 10)? };
            PageHeader::parse(&bytes).map(|_| bytes)
        };
        Ok(match header() {
            Ok(bytes) => Box::new(bytes::Buf::reader(bytes)),
            Err(error) => Box::new(Refusal(error)),
        })
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<Bytes> {
        let page = || {
            let bytes = self.fetched.bytes(start..start.saturating_add(length as u64))?;
            if self.has_offsets {
                PageHeader::parse(&bytes)?;
            }
            Ok::<_, crate::Error>(bytes)
        };
        page().map_err(|error| ParquetError::External(Box::new(error)))
    }
}

/// A reader that fails with this error.
struct Refusal(crate::Error);

impl Read for Refusal {
    fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
        Err(std::io::Error::other(self.0.clone()))
    }
}
