//! Writes a column of plain lists of numbers, byte-stream-split and with zstd.
//!
//! The library works out two levels for every value and copies it several times, which takes longer than compressing
//! it. Here nothing is null, so the levels follow from the lengths of the lists.

use bytes::Bytes;
use parquet::basic::{Compression, Encoding, PageType};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::{
    ColumnChunkMetaData, ColumnIndexBuilder, LevelHistogram, OffsetIndexBuilder, PageEncodingStats,
};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use super::numbers::Number;

const ENCODING: Encoding = Encoding::BYTE_STREAM_SPLIT;

/// A column that may be written here, if its values allow.
pub(super) struct ListColumn {
    leaf: ColumnDescPtr,
    compression: Compression,
    zstd_level: i32,
    page_bytes: usize,
    page_rows: usize,
}

/// The pages of a column, and what the footer says of them.
pub(super) struct ListPages {
    pub(super) bytes: Bytes,
    pub(super) close: ColumnCloseResult,
}

/// What the statistics say of a page or of a column.
#[derive(Clone, Copy, Default)]
struct Extent<T> {
    rows: usize,
    /// Parquet counts these as nulls.
    empty_rows: usize,
    values: usize,
    bounds: Option<(T, T)>,
}

impl<T: Number> Extent<T> {
    fn of(lists: &[&[T]], values: &[T]) -> Self {
        let empty_rows = lists.iter().filter(|list| list.is_empty()).count();
        let bounds = values.first().map(|&first| bounds_of(first, values));
        Self { rows: lists.len(), empty_rows, values: values.len(), bounds }
    }

    fn add(&mut self, other: Self) {
        self.rows += other.rows;
        self.empty_rows += other.empty_rows;
        self.values += other.values;
        self.bounds = self.bounds.into_iter().chain(other.bounds).reduce(spanning);
    }

    fn levels(&self) -> usize {
        self.values + self.empty_rows
    }
}

/// In several lanes, so that no step waits for the one before it.
fn bounds_of<T: Number>(first: T, values: &[T]) -> (T, T) {
    const LANES: usize = 8;
    let (mut least, mut most) = ([first; LANES], [first; LANES]);
    let (rounds, rest) = values.as_chunks::<LANES>();
    for round in rounds {
        for lane in 0..LANES {
            (least[lane], most[lane]) = spanning((least[lane], most[lane]), (round[lane], round[lane]));
        }
    }
    least.into_iter().zip(most).chain(rest.iter().map(|&value| (value, value))).fold((first, first), spanning)
}

fn spanning<T: Number>(a: (T, T), b: (T, T)) -> (T, T) {
    (if a.0 < b.0 { a.0 } else { b.0 }, if a.1 > b.1 { a.1 } else { b.1 })
}

impl ListColumn {
    pub(super) fn of(leaf: &ColumnDescPtr, properties: &WriterProperties) -> Option<Self> {
        let compression @ Compression::ZSTD(level) = properties.compression(leaf.path()) else { return None };
        (leaf.max_rep_level() == 1 && properties.encoding(leaf.path()) == Some(ENCODING)).then(|| Self {
            leaf: leaf.clone(),
            compression,
            zstd_level: level.compression_level(),
            page_bytes: properties.data_page_size_limit(),
            page_rows: properties.data_page_row_count_limit(),
        })
    }

    /// The names that lead to its lists, without Parquet's own two for their items.
    pub(super) fn path(&self) -> &[String] {
        let parts = self.leaf.path().parts();
        &parts[..parts.len().saturating_sub(2)]
    }

    pub(super) fn encode<T: Number>(&self, mut lists: &[&[T]]) -> Result<ListPages> {
        let value_bytes: usize = lists.iter().map(|list| size_of_val(*list)).sum();
        let mut out = TrackedWrite::new(Vec::with_capacity(value_bytes));
        let mut zstd = zstd::bulk::Compressor::new(self.zstd_level)?;
        let (mut offsets, mut index) = (OffsetIndexBuilder::new(), ColumnIndexBuilder::new(self.leaf.physical_type()));
        let (mut values, mut plain) = (Vec::new(), Vec::new());
        let (mut whole, mut pages, mut plain_bytes) = (Extent::default(), 0, 0);
        while !lists.is_empty() {
            let own;
            (own, lists) = lists.split_at(self.rows_of_first_page(lists));
            values.clear();
            own.iter().for_each(|list| values.extend_from_slice(list));
            let extent = Extent::of(own, &values);
            self.fill_page(own, &values, &mut plain);
            let page = Page::DataPage {
                buf: zstd.compress(&plain)?.into(),
                num_values: extent.levels() as u32,
                encoding: ENCODING,
                def_level_encoding: Encoding::RLE,
                rep_level_encoding: Encoding::RLE,
                statistics: None,
            };
            let written = SerializedPageWriter::new(&mut out).write_page(CompressedPage::new(page, plain.len()))?;
            offsets.append_offset_and_size(written.offset as i64, written.compressed_size as i32);
            offsets.append_row_count(extent.rows as i64);
            self.add_to_index(extent, &mut index);
            whole.add(extent);
            pages += 1;
            plain_bytes += written.uncompressed_size;
        }
        let bytes = Bytes::from(out.into_inner()?);
        let close = ColumnCloseResult {
            bytes_written: bytes.len() as u64,
            rows_written: whole.rows as u64,
            metadata: self.metadata(whole, pages, bytes.len(), plain_bytes)?,
            bloom_filter: None,
            column_index: Some(index.build()?),
            offset_index: Some(offsets.build()),
        };
        Ok(ListPages { bytes, close })
    }

    fn rows_of_first_page<T>(&self, lists: &[&[T]]) -> usize {
        let mut bytes = 0;
        let fills_it = |list: &&[T]| {
            bytes += size_of_val(*list);
            bytes >= self.page_bytes
        };
        let most = lists.len().min(self.page_rows.max(1));
        lists[..most].iter().position(fills_it).map_or(most, |last| last + 1)
    }

    /// The levels of definition of an empty list, and of a value.
    fn definition_levels(&self) -> [u8; 2] {
        let of_value = self.leaf.max_def_level() as u8;
        [of_value - 1 - u8::from(self.leaf.self_type().is_optional()), of_value]
    }

    fn fill_page<T: Number>(&self, lists: &[&[T]], values: &[T], page: &mut Vec<u8>) {
        let [of_empty, of_value] = self.definition_levels();
        let definitions = lists.chunk_by(|a, b| a.is_empty() == b.is_empty()).map(|alike| match alike[0] {
            [] => (of_empty, alike.len()),
            _ => (of_value, alike.iter().map(|list| list.len()).sum()),
        });
        page.clear();
        add_levels(lists.iter().flat_map(|list| [(0, 1), (1, list.len().saturating_sub(1))]), page);
        add_levels(definitions, page);
        for place in 0..size_of::<T>() {
            page.extend(values.iter().map(|value| value.byte(place)));
        }
    }

    fn add_to_index<T: Number>(&self, page: Extent<T>, index: &mut ColumnIndexBuilder) {
        let statistics = T::statistics(page.bounds, page.empty_rows as u64);
        let [least, most] = [statistics.min_bytes_opt(), statistics.max_bytes_opt()].map(Option::unwrap_or_default);
        let [repetitions, definitions] = self.histograms(page);
        index.append(page.values == 0, least.to_vec(), most.to_vec(), page.empty_rows as i64);
        index.append_histograms(&repetitions, &definitions);
    }

    /// How often each level of repetition occurs, and each of definition.
    fn histograms<T: Number>(&self, extent: Extent<T>) -> [Option<LevelHistogram>; 2] {
        let [of_empty, of_value] = self.definition_levels().map(usize::from);
        let mut definitions = vec![0; of_value + 1];
        (definitions[of_empty], definitions[of_value]) = (extent.empty_rows as i64, extent.values as i64);
        let repetitions = vec![extent.rows as i64, (extent.levels() - extent.rows) as i64];
        [repetitions, definitions].map(|counts| Some(counts.into()))
    }

    fn metadata<T: Number>(
        &self,
        whole: Extent<T>,
        pages: i32,
        bytes: usize,
        plain_bytes: usize,
    ) -> Result<ColumnChunkMetaData> {
        let [repetitions, definitions] = self.histograms(whole);
        let pages = PageEncodingStats { page_type: PageType::DATA_PAGE, encoding: ENCODING, count: pages };
        ColumnChunkMetaData::builder(self.leaf.clone())
            .set_compression(self.compression)
            .set_encodings(vec![Encoding::RLE, ENCODING])
            .set_page_encoding_stats(vec![pages])
            .set_total_compressed_size(bytes as i64)
            .set_total_uncompressed_size(plain_bytes as i64)
            .set_num_values(whole.levels() as i64)
            .set_data_page_offset(0)
            .set_statistics(T::statistics(whole.bounds, whole.empty_rows as u64))
            .set_repetition_level_histogram(repetitions)
            .set_definition_level_histogram(definitions)
            .build()
    }
}

/// Adds `runs` of a level and its count in Parquet's run-length encoding, after their length in bytes.
fn add_levels(runs: impl IntoIterator<Item = (u8, usize)>, page: &mut Vec<u8>) {
    let mut encoded = Vec::new();
    for (level, count) in runs.into_iter().filter(|(_, count)| *count > 0) {
        let mut header = count << 1;
        while header >= 0x80 {
            encoded.push(header as u8 | 0x80);
            header >>= 7;
        }
        encoded.extend([header as u8, level]);
    }
    page.extend((encoded.len() as u32).to_le_bytes());
    page.extend(encoded);
}
