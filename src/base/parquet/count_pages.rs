//! Writes a column of plain lists of 32-bit integers, byte-stream-split and with zstd.
//!
//! The library works out two levels for every value and copies it several times, which takes longer than compressing
//! it. Here no list is empty and nothing is null, so the levels follow from the lengths.

use bytes::Bytes;
use datafusion::arrow::buffer::ScalarBuffer;
use parquet::basic::{Compression, Encoding, PageType, SortOrder, Type};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::{
    ColumnChunkMetaData, ColumnIndexBuilder, LevelHistogram, OffsetIndexBuilder, PageEncodingStats,
};
use parquet::file::properties::WriterProperties;
use parquet::file::statistics::Statistics;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

const ENCODING: Encoding = Encoding::BYTE_STREAM_SPLIT;

type List = ScalarBuffer<u32>;

/// A column that may be written here, if its values allow.
pub(super) struct CountColumn {
    leaf: ColumnDescPtr,
    compression: Compression,
    zstd_level: i32,
    page_values: usize,
    page_rows: usize,
}

/// What the statistics say of a page or of a column.
#[derive(Clone, Copy)]
struct Extent {
    rows: usize,
    values: usize,
    /// With [`CountColumn::sign`] flipped, so that they compare as unsigned.
    least: u32,
    most: u32,
}

impl Extent {
    const EMPTY: Self = Self { rows: 0, values: 0, least: u32::MAX, most: 0 };

    fn and(self, other: Self) -> Self {
        let (rows, values) = (self.rows + other.rows, self.values + other.values);
        Self { rows, values, least: self.least.min(other.least), most: self.most.max(other.most) }
    }
}

impl CountColumn {
    pub(super) fn of(leaf: &ColumnDescPtr, properties: &WriterProperties) -> Option<Self> {
        let compression @ Compression::ZSTD(level) = properties.compression(leaf.path()) else { return None };
        let is_list = leaf.physical_type() == Type::INT32 && leaf.max_rep_level() == 1;
        (is_list && properties.encoding(leaf.path()) == Some(ENCODING)).then(|| Self {
            leaf: leaf.clone(),
            compression,
            zstd_level: level.compression_level(),
            page_values: properties.data_page_size_limit() / size_of::<u32>(),
            page_rows: properties.data_page_row_count_limit(),
        })
    }

    /// The names that lead to its lists, without Parquet's own two for their items.
    pub(super) fn path(&self) -> &[String] {
        let parts = self.leaf.path().parts();
        &parts[..parts.len().saturating_sub(2)]
    }

    /// The pages of `lists`, and what the footer says of them.
    pub(super) fn encode(&self, mut lists: &[List]) -> Result<(Bytes, ColumnCloseResult)> {
        let mut out = TrackedWrite::new(Vec::new());
        let mut zstd = zstd::bulk::Compressor::new(self.zstd_level)?;
        let (mut offsets, mut index) = (OffsetIndexBuilder::new(), ColumnIndexBuilder::new(Type::INT32));
        let (mut plain, mut whole, mut pages, mut plain_bytes) = (Vec::new(), Extent::EMPTY, 0, 0);
        while !lists.is_empty() {
            let (own, rest) = lists.split_at(self.rows_of_first_page(lists));
            let extent = self.extent_of(own);
            self.fill_page(own, extent.values, &mut plain);
            let page = Page::DataPage {
                buf: zstd.compress(&plain)?.into(),
                num_values: extent.values as u32,
                encoding: ENCODING,
                def_level_encoding: Encoding::RLE,
                rep_level_encoding: Encoding::RLE,
                statistics: None,
            };
            let written = SerializedPageWriter::new(&mut out).write_page(CompressedPage::new(page, plain.len()))?;
            offsets.append_offset_and_size(written.offset as i64, written.compressed_size as i32);
            offsets.append_row_count(extent.rows as i64);
            let [least, most] = self.bounds(extent).map(|bound| bound.to_le_bytes().to_vec());
            let [repetitions, definitions] = self.histograms(extent);
            index.append(false, least, most, 0);
            index.append_histograms(&repetitions, &definitions);
            (lists, whole) = (rest, whole.and(extent));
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
        Ok((bytes, close))
    }

    fn rows_of_first_page(&self, lists: &[List]) -> usize {
        let mut values = 0;
        let fills_it = |list: &List| {
            values += list.len();
            values >= self.page_values
        };
        let most = lists.len().min(self.page_rows.max(1));
        lists[..most].iter().position(fills_it).map_or(most, |last| last + 1)
    }

    fn fill_page(&self, lists: &[List], values: usize, page: &mut Vec<u8>) {
        page.clear();
        add_levels(lists.iter().flat_map(|list| [(0, 1), (1, list.len() - 1)]), page);
        add_levels([(self.leaf.max_def_level() as u8, values)], page);
        for shift in [0, 8, 16, 24] {
            for list in lists {
                page.extend(list[..].iter().map(|value| (value >> shift) as u8));
            }
        }
    }

    /// The bit of the sign, if the values have one.
    fn sign(&self) -> u32 {
        if self.leaf.sort_order() == SortOrder::UNSIGNED { 0 } else { 1 << 31 }
    }

    fn extent_of(&self, lists: &[List]) -> Extent {
        let sign = self.sign();
        let of_list = |list: &List| {
            let widen = |(least, most): (u32, u32), value: &u32| (least.min(value ^ sign), most.max(value ^ sign));
            let (least, most) = list[..].iter().fold((u32::MAX, 0), widen);
            Extent { rows: 1, values: list.len(), least, most }
        };
        lists.iter().map(of_list).fold(Extent::EMPTY, Extent::and)
    }

    fn bounds(&self, extent: Extent) -> [i32; 2] {
        [extent.least, extent.most].map(|bound| (bound ^ self.sign()) as i32)
    }

    /// How often each level of repetition occurs, and each of definition.
    fn histograms(&self, extent: Extent) -> [Option<LevelHistogram>; 2] {
        let mut definitions = vec![0; self.leaf.max_def_level() as usize];
        definitions.push(extent.values as i64);
        let repetitions = vec![extent.rows as i64, (extent.values - extent.rows) as i64];
        [repetitions, definitions].map(|counts| Some(counts.into()))
    }

    fn metadata(&self, whole: Extent, pages: i32, bytes: usize, plain_bytes: usize) -> Result<ColumnChunkMetaData> {
        let ([least, most], [repetitions, definitions]) = (self.bounds(whole), self.histograms(whole));
        let pages = PageEncodingStats { page_type: PageType::DATA_PAGE, encoding: ENCODING, count: pages };
        ColumnChunkMetaData::builder(self.leaf.clone())
            .set_compression(self.compression)
            .set_encodings(vec![Encoding::RLE, ENCODING])
            .set_page_encoding_stats(vec![pages])
            .set_total_compressed_size(bytes as i64)
            .set_total_uncompressed_size(plain_bytes as i64)
            .set_num_values(whole.values as i64)
            .set_data_page_offset(0)
            .set_statistics(Statistics::int32(Some(least), Some(most), None, Some(0), false))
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
