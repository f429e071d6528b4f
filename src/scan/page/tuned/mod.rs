//! The tuned page reader. It walks levels run by run and gathers only the wanted rows from
//! PLAIN, dictionary, BYTE_STREAM_SPLIT or DELTA_BINARY_PACKED data.

mod lists;

use std::ops::Range;

use parquet::basic::{Compression, Encoding, Repetition, SortOrder, Type};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::schema::types::{ColumnDescriptor, SchemaDescriptor};

use super::hybrid::{Hybrid, Matcher, count_matches, find_row_starts, mark_others};
use super::item::Item;
use super::{body, delta_packed};
use crate::archive::{Page, PageKind};
use crate::base::error::{Error, Result, bad_content};
use crate::base::limits;
use crate::codec::shuffle;
use crate::store::Fetched;

/// Whether this reader knows everything that the column chunk uses.
pub(crate) fn can_read(column: &ColumnChunkMetaData) -> bool {
    use Encoding::{BYTE_STREAM_SPLIT, DELTA_BINARY_PACKED, PLAIN, PLAIN_DICTIONARY, RLE, RLE_DICTIONARY};
    matches!(column.column_type(), Type::INT32 | Type::INT64 | Type::FLOAT | Type::DOUBLE)
        && column.column_descr().max_rep_level() <= 1
        && body::can_decompress(column.compression())
        && column.encodings().all(|encoding| {
            matches!(
                encoding,
                PLAIN | PLAIN_DICTIONARY | RLE | RLE_DICTIONARY | BYTE_STREAM_SPLIT | DELTA_BINARY_PACKED
            )
        })
}

/// Whether the column is text that every page stores as places in the dictionary.
pub(crate) fn is_dictionary_text(column: &ColumnChunkMetaData) -> bool {
    let is_indices = |encoding: Encoding| matches!(encoding, Encoding::RLE_DICTIONARY | Encoding::PLAIN_DICTIONARY);
    column.column_type() == Type::BYTE_ARRAY
        && column.column_descr().max_rep_level() == 0
        && body::can_decompress(column.compression())
        && column.page_encoding_stats_mask().is_some_and(|used| used.encodings().all(is_indices))
}

/// The encoding of the open page's values.
#[derive(Debug, Clone, Copy)]
enum Values {
    Plain,
    Split,
    Indices(Hybrid),
}

/// Gathers chosen rows straight from a column's pages.
pub(crate) struct TunedReader<T> {
    shape: Shape,
    dictionary: Vec<T>,
    /// The dictionary of a column of text.
    texts: Vec<Vec<T>>,
    dictionary_of: Option<usize>,
    /// The open page's content, and where its parts lie.
    data: Vec<u8>,
    level_bytes: Range<usize>,
    value_bytes: Range<usize>,
    /// For a list column, the first level of each row, then the number of levels.
    row_starts: Vec<u32>,
    first_row: u64,
    levels: Hybrid,
    values: Values,
    next_level: usize,
    next_value: usize,
    /// A bit for each null among the levels last taken.
    nulls: Vec<u64>,
    dense: Vec<T>,
    unshuffled: Vec<u8>,
}

/// What the schema says about a column.
struct Shape {
    ty: Type,
    unsigned: bool,
    is_list: bool,
    /// The definition level of a value, of a list's null item, and their width in bits.
    value_level: u32,
    item_level: u32,
    level_width: usize,
    present: Matcher,
}

impl Shape {
    fn new(schema: &SchemaDescriptor, column: &ColumnDescriptor) -> Self {
        let mut node = schema.root_schema();
        let mut level = 0;
        let mut item_level = 0;
        for part in column.path().parts() {
            let Some(child) = node.get_fields().iter().find(|child| child.name() == part) else { break };
            let info = child.get_basic_info();
            let repetition = if info.has_repetition() { info.repetition() } else { Repetition::REQUIRED };
            level += u32::from(repetition != Repetition::REQUIRED);
            if repetition == Repetition::REPEATED {
                item_level = level;
            }
            if child.is_primitive() {
                break;
            }
            node = child;
        }
        let value_level = column.max_def_level() as u32;
        let level_width = (u32::BITS - value_level.leading_zeros()) as usize;
        Self {
            ty: column.physical_type(),
            unsigned: column.sort_order() == SortOrder::UNSIGNED,
            is_list: column.max_rep_level() > 0,
            value_level,
            item_level,
            level_width,
            present: Matcher::new(value_level, level_width),
        }
    }

    fn width(&self) -> usize {
        if matches!(self.ty, Type::INT32 | Type::FLOAT) { 4 } else { 8 }
    }

    /// Appends PLAIN values.
    fn widen<T: Item>(&self, bytes: &[u8], out: &mut Vec<T>) {
        let fours = bytes.as_chunks::<4>().0.iter().copied();
        let eights = bytes.as_chunks::<8>().0.iter().copied();
        match (self.ty, self.unsigned) {
            (Type::DOUBLE, _) => out.extend(eights.map(|value| T::from_float(f64::from_le_bytes(value)))),
            (Type::FLOAT, _) => T::widen_singles(bytes.as_chunks().0, out),
            (Type::INT32, false) => out.extend(fours.map(|value| T::from_integer(i32::from_le_bytes(value).into()))),
            (Type::INT32, true) => out.extend(fours.map(|value| T::from_integer(u32::from_le_bytes(value).into()))),
            (_, false) => out.extend(eights.map(|value| T::from_integer(i64::from_le_bytes(value)))),
            (_, true) => out.extend(eights.map(|value| T::from_float(u64::from_le_bytes(value) as f64))),
        }
    }
}

fn damaged() -> Error {
    Error::Content("a page is damaged: its levels and values do not fit together".to_owned())
}

impl<T: Item> TunedReader<T> {
    pub(crate) fn new(schema: &SchemaDescriptor, leaf: usize) -> Self {
        Self {
            shape: Shape::new(schema, &schema.column(leaf)),
            dictionary: Vec::new(),
            texts: Vec::new(),
            dictionary_of: None,
            data: Vec::new(),
            level_bytes: 0..0,
            value_bytes: 0..0,
            row_starts: Vec::new(),
            first_row: 0,
            levels: Hybrid::default(),
            values: Values::Plain,
            next_level: 0,
            next_value: 0,
            nulls: Vec::new(),
            dense: Vec::new(),
            unshuffled: Vec::new(),
        }
    }

    pub(crate) fn memory(&self) -> usize {
        self.data.capacity() + self.dictionary.capacity() * size_of::<T>() + self.unshuffled.capacity()
    }

    pub(crate) fn open(&mut self, fetched: &Fetched, page: &Page, codec: Compression) -> Result {
        let header = body::load(fetched, page.bytes.clone(), codec, &mut self.data)?;
        let mut next = 0;
        let mut levels = |present: bool, stated: usize| {
            let length = match header.kind {
                PageKind::DataV2 => stated,
                PageKind::Data if present => {
                    next += 4;
                    u32::from_le_bytes(*self.data.get(next - 4..)?.first_chunk()?) as usize
                }
                PageKind::Data => 0,
                _ => return None,
            };
            next += length;
            (next <= self.data.len()).then_some(next - length..next)
        };
        let repetitions = levels(self.shape.is_list, header.repetition_bytes).ok_or_else(damaged)?;
        self.level_bytes = levels(self.shape.value_level > 0, header.definition_bytes).ok_or_else(damaged)?;
        self.value_bytes = next..self.data.len();
        let rows = self.find_rows(repetitions, header.count).ok_or_else(damaged)?;
        if rows as u64 != page.rows.end - page.rows.start {
            bad_content!(
                "a page is damaged: it has {rows} rows where the page index says {}",
                page.rows.end - page.rows.start
            );
        }
        self.values = match header.encoding {
            0 => Values::Plain,
            5 => self.unpack_deltas(header.count).map(|()| Values::Plain).ok_or_else(damaged)?,
            9 if self.value_bytes.len().is_multiple_of(self.shape.width()) => Values::Split,
            2 | 8 => {
                let width = self.value_bytes.next().map_or(0, |at| self.data[at].into());
                self.load_dictionary(fetched, page, codec)?;
                Values::Indices(Hybrid::new(width).ok_or_else(damaged)?)
            }
            _ => return Err(damaged()),
        };
        self.levels = Hybrid::new(self.shape.level_width).ok_or_else(damaged)?;
        (self.first_row, self.next_level, self.next_value) = (page.rows.start, 0, 0);
        Ok(())
    }

    /// Each value depends on all before it, so the whole page is turned into PLAIN values.
    fn unpack_deltas(&mut self, most: usize) -> Option<()> {
        let packed = &self.data[self.value_bytes.clone()];
        match self.shape.ty {
            Type::INT32 => delta_packed::decode::<4>(packed, most, &mut self.unshuffled)?,
            Type::INT64 => delta_packed::decode::<8>(packed, most, &mut self.unshuffled)?,
            _ => return None,
        }
        self.data.truncate(self.value_bytes.start);
        self.data.extend_from_slice(&self.unshuffled);
        self.value_bytes.end = self.data.len();
        Some(())
    }

    fn find_rows(&mut self, repetitions: Range<usize>, count: usize) -> Option<usize> {
        if !self.shape.is_list {
            return Some(count);
        }
        find_row_starts(&self.data[repetitions], count, &mut self.row_starts)?;
        self.row_starts.push(count as u32);
        (self.row_starts[0] == 0).then_some(self.row_starts.len() - 1)
    }

    fn load_dictionary(&mut self, fetched: &Fetched, page: &Page, codec: Compression) -> Result {
        if self.dictionary_of == Some(page.group) {
            return Ok(());
        }
        let header = body::load(fetched, page.dictionary.clone(), codec, &mut self.unshuffled)?;
        if self.shape.ty == Type::BYTE_ARRAY {
            self.texts = texts(&self.unshuffled, header.count)
                .filter(|_| header.kind == PageKind::Dictionary)
                .ok_or_else(damaged)?;
            self.dictionary_of = Some(page.group);
            return Ok(());
        }
        let entries =
            self.unshuffled.get(..header.count * self.shape.width()).filter(|_| header.kind == PageKind::Dictionary);
        self.dictionary.clear();
        self.shape.widen(entries.ok_or_else(damaged)?, &mut self.dictionary);
        self.dictionary_of = Some(page.group);
        Ok(())
    }

    /// Appends the values of `rows`, which lie ahead in the open page, and returns how many were null.
    /// Each of those is `null`, or is left out.
    pub(crate) fn read(&mut self, rows: Range<u64>, null: Option<T>, out: &mut Vec<T>) -> Result<usize> {
        let rows = (rows.start - self.first_row) as usize..(rows.end - self.first_row) as usize;
        let mut levels = if self.shape.is_list {
            self.row_starts[rows.start] as usize..self.row_starts[rows.end] as usize
        } else {
            rows
        };
        limits::CHUNK_POINTS.check(levels.len() as u64)?;
        if self.shape.ty == Type::BYTE_ARRAY {
            self.skip_to(levels.start)
                .and_then(|()| levels.try_for_each(|_| self.take_text(out)))
                .ok_or_else(damaged)?;
            return Ok(0);
        }
        self.skip_to(levels.start).and_then(|()| self.take(levels.len(), null, out)).ok_or_else(damaged)
    }

    /// How many more texts are sure to be the one that was read last.
    pub(crate) fn repeats_ahead(&self) -> usize {
        let Values::Indices(indices) = &self.values else { return 0 };
        let levels = if self.shape.value_level == 0 { usize::MAX } else { self.levels.repeats_ahead() };
        levels.min(indices.repeats_ahead())
    }

    fn skip_to(&mut self, level: usize) -> Option<()> {
        let mut count = level - self.next_level;
        if count == 0 {
            return Some(());
        }
        if self.shape.value_level > 0 {
            count = count_matches(&mut self.levels, &self.data[self.level_bytes.clone()], count, &self.shape.present)?;
        }
        if let Values::Indices(indices) = &mut self.values {
            indices.walk(&self.data[self.value_bytes.clone()], count, |_, _| Some(()))?;
        }
        (self.next_level, self.next_value) = (level, self.next_value + count);
        Some(())
    }

    fn take(&mut self, count: usize, null: Option<T>, out: &mut Vec<T>) -> Option<usize> {
        self.next_level += count;
        let levels = &self.data[self.level_bytes.clone()];
        // An empty or null list takes one level, and has no item.
        if self.shape.is_list && count == 1 && { self.levels }.next(levels)? < self.shape.item_level {
            return self.levels.next(levels).map(|_| 0);
        }
        let Some(null) = null else {
            let values = match self.shape.value_level {
                0 => count,
                _ => count_matches(&mut self.levels, levels, count, &self.shape.present)?,
            };
            return self.gather(values, out).map(|()| count - values);
        };
        let nulls = match self.shape.value_level {
            0 => 0,
            _ => mark_others(&mut self.levels, levels, count, &self.shape.present, &mut self.nulls)?,
        };
        if nulls == 0 {
            self.gather(count, out)?;
        } else {
            self.gather_among_nulls(count, nulls, null, out)?;
        }
        Some(nulls)
    }

    /// Appends `count` items, of which the `nulls` are marked.
    fn gather_among_nulls(&mut self, count: usize, nulls: usize, null: T, out: &mut Vec<T>) -> Option<()> {
        let mut dense = std::mem::take(&mut self.dense);
        dense.clear();
        self.gather(count - nulls, &mut dense)?;
        dense.extend([null; 8]);
        T::spread(&dense, &self.nulls, count, null, out);
        self.dense = dense;
        Some(())
    }

    /// Appends the bytes of the next text. A null has none.
    fn take_text(&mut self, out: &mut Vec<T>) -> Option<()> {
        self.next_level += 1;
        let Values::Indices(indices) = &mut self.values else { return None };
        if self.shape.value_level == 0
            || self.levels.next(&self.data[self.level_bytes.clone()])? == self.shape.value_level
        {
            out.extend_from_slice(self.texts.get(indices.next(&self.data[self.value_bytes.clone()])? as usize)?);
        }
        Some(())
    }

    fn gather(&mut self, count: usize, out: &mut Vec<T>) -> Option<()> {
        let bytes = &self.data[self.value_bytes.clone()];
        let width = self.shape.width();
        let first = self.next_value;
        self.next_value += count;
        match &mut self.values {
            Values::Indices(indices) => indices.look_up(bytes, count, &self.dictionary, out)?,
            Values::Plain => self.shape.widen(bytes.get(first * width..self.next_value * width)?, out),
            Values::Split => {
                let stride = Some(bytes.len() / width).filter(|&stride| self.next_value <= stride)?;
                if self.unshuffled.len() < count * width {
                    self.unshuffled.resize(count * width, 0);
                }
                let plain = &mut self.unshuffled[..count * width];
                if width == 4 {
                    shuffle::gather_4(bytes, stride, first, plain.as_chunks_mut().0);
                } else {
                    shuffle::gather_8(bytes, stride, first, plain.as_chunks_mut().0);
                }
                self.shape.widen(plain, out);
            }
        }
        Some(())
    }
}

/// `count` PLAIN texts, each after its length.
fn texts<T: Item>(mut bytes: &[u8], count: usize) -> Option<Vec<Vec<T>>> {
    let mut next = || {
        let length = u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?);
        Some(bytes.split_off(..length as usize)?.iter().map(|&byte| T::from_integer(byte.into())).collect())
    };
    (0..count).map(|_| next()).collect()
}
