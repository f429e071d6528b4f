//! A dataset of one dimension, read a block at a time.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use hdf5_pure::{Chunk, Dataset, Datatype, DatatypeByteOrder, Layout};

use super::blosc;
use super::faults::{REPACK, damaged};
use crate::base::error::{At, Result, bad_content};
use crate::format::number_type::{NumberKind, NumberType};

/// The filters that the library undoes: deflate, shuffle, Fletcher-32, scale and offset, and LZF.
const KNOWN_FILTERS: [u16; 5] = [1, 2, 3, 6, 32000];
const BLOSC: u16 = 32001;
const BLOCK_BYTES: u64 = 1 << 20;

pub(in crate::format) struct Column {
    name: String,
    dataset: Dataset,
    pub(in crate::format) length: u64,
    /// Text and opaque bytes count as unsigned numbers.
    pub(in crate::format) ty: NumberType,
    /// Whether all of it was written. The library would give a fill value for the rest.
    pub(in crate::format) is_whole: bool,
    block_length: u64,
    blosc: Option<BloscChunks>,
    /// The latest block, and its first value.
    held: Option<(u64, Vec<u8>)>,
}

/// Chunks that are ours to decompress, by their first values.
struct BloscChunks {
    file: Arc<Mutex<File>>,
    by_first: HashMap<u64, Chunk>,
}

impl Column {
    /// `limit` is the most bytes that a chunk may decode to.
    pub(super) fn new(name: &str, dataset: Dataset, file: &Arc<Mutex<File>>, limit: usize) -> Result<Self> {
        let [length] = dataset.shape().map_err(damaged)?[..] else { bad_content!("it is no list of values") };
        let Some(ty) = number_type(&dataset.datatype().map_err(damaged)?) else {
            bad_content!("it holds values of a type that cannot be read here");
        };
        let width = ty.width() as u64;
        let mut column = Self {
            name: name.to_owned(),
            length,
            ty,
            is_whole: true,
            block_length: BLOCK_BYTES / width,
            blosc: None,
            held: None,
            dataset,
        };
        match column.dataset.layout().map_err(damaged)? {
            Layout::Compact { size } => column.is_whole = size / width >= length,
            Layout::Contiguous { address, size } => {
                column.is_whole = length == 0 || (address.is_some() && size / width >= length)
            }
            Layout::Chunked { chunk_shape, .. } => column.find_chunks(&chunk_shape, file, limit)?,
            _ => bad_content!("it is a virtual dataset, whose values lie in other files; {REPACK}"),
        }
        Ok(column)
    }

    fn find_chunks(&mut self, shape: &[u64], file: &Arc<Mutex<File>>, limit: usize) -> Result {
        let &[chunk_length @ 1..=u64::MAX] = shape else { bad_content!("it is damaged: its chunks have no size") };
        if chunk_length > (limit / self.ty.width()) as u64 {
            bad_content!("its chunks of {chunk_length} values take more than {limit} bytes (mzpeak.max_decoded_bytes)");
        }
        let is_placed = |first: &u64| first.is_multiple_of(chunk_length) && *first < self.length;
        let by_first = |chunk: Chunk| Some((chunk.offset.first().copied().filter(is_placed)?, chunk));
        let chunks: HashMap<_, _> = self.dataset.chunks().map_err(damaged)?.into_iter().filter_map(by_first).collect();
        self.is_whole = chunks.len() as u64 == self.length.div_ceil(chunk_length);
        let filters = self.dataset.filter_pipeline();
        if matches!(&filters[..], [only] if only.id == BLOSC) {
            self.block_length = chunk_length;
            self.blosc = Some(BloscChunks { file: Arc::clone(file), by_first: chunks });
            return Ok(());
        }
        if let Some(filter) = filters.iter().find(|filter| !KNOWN_FILTERS.contains(&filter.id)) {
            let name = filter.name.as_deref().unwrap_or("unnamed");
            bad_content!("it has the HDF5 filter {} ({name:.40}), which cannot be read here; {REPACK}", filter.id);
        }
        self.block_length = self.block_length.next_multiple_of(chunk_length);
        Ok(())
    }

    pub(super) fn dataset(&self) -> &Dataset {
        &self.dataset
    }

    /// The values `range`, as they are stored.
    pub(in crate::format) fn bytes(&mut self, range: Range<u64>) -> Result<Vec<u8>> {
        self.gather(range).at(format_args!("the dataset '{:.80}'", self.name))
    }

    pub(in crate::format) fn numbers(&mut self, range: Range<u64>) -> Result<Vec<f64>> {
        let mut numbers = Vec::new();
        self.ty.read(&self.bytes(range)?, self.ty.width(), &mut numbers);
        Ok(numbers)
    }

    fn gather(&mut self, range: Range<u64>) -> Result<Vec<u8>> {
        if range.end > self.length {
            bad_content!("it is cut short: it has {} values, and {} are needed", self.length, range.end);
        }
        if !self.is_whole {
            bad_content!("it is damaged, or parts of it were never written");
        }
        let width = self.ty.width();
        let mut bytes = Vec::new();
        let mut at = range.start;
        while at < range.end {
            let first = at - at % self.block_length;
            let end = range.end.min(first.saturating_add(self.block_length));
            let block = match self.held.take() {
                Some((held, block)) if held == first => block,
                _ => self.load(first)?,
            };
            let Some(part) = block.get((at - first) as usize * width..(end - first) as usize * width) else {
                bad_content!("it is damaged: a chunk has too few values");
            };
            bytes.extend_from_slice(part);
            (self.held, at) = (Some((first, block)), end);
        }
        Ok(bytes)
    }

    fn load(&self, first: u64) -> Result<Vec<u8>> {
        let Some((file, chunk)) =
            self.blosc.as_ref().and_then(|blosc| Some((&blosc.file, blosc.by_first.get(&first)?)))
        else {
            return self.dataset.read_raw_rows(first, self.block_length).map_err(damaged);
        };
        let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
        let mut stored = Vec::new();
        file.seek(SeekFrom::Start(chunk.address.min(i64::MAX as u64)))?;
        file.by_ref().take(chunk.storage_size).read_to_end(&mut stored)?;
        // A chunk that would not shrink is stored as it is.
        let is_plain = chunk.filter_mask & 1 != 0;
        if is_plain { Ok(stored) } else { blosc::decompress(&stored, self.block_length as usize * self.ty.width()) }
    }
}

fn number_type(ty: &Datatype) -> Option<NumberType> {
    let (kind, size, order) = match ty {
        Datatype::FixedPoint { size, byte_order, layout }
            if layout.bit_offset == 0 && u32::from(layout.bit_precision / 8) == *size =>
        {
            (if layout.signed { NumberKind::Signed } else { NumberKind::Unsigned }, size, byte_order)
        }
        Datatype::FloatingPoint { size, byte_order, layout }
            if matches!((size, layout.mantissa_size), (4, 23) | (8, 52)) =>
        {
            (NumberKind::Float, size, byte_order)
        }
        Datatype::String { size: 1, .. } | Datatype::Opaque { size: 1, .. } => {
            (NumberKind::Unsigned, &1, &DatatypeByteOrder::LittleEndian)
        }
        _ => return None,
    };
    match order {
        DatatypeByteOrder::LittleEndian => NumberType::new(kind, *size as usize, false),
        DatatypeByteOrder::BigEndian => NumberType::new(kind, *size as usize, true),
        _ => None,
    }
}

/// A column of single bytes, as a stream. It tells `watch` of the share that has been read.
pub(in crate::format) struct ByteStream<F> {
    pub(in crate::format) column: Column,
    pub(in crate::format) position: u64,
    pub(in crate::format) watch: F,
}

impl<F: Fn(f64)> Read for ByteStream<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let end = self.column.length.min(self.position + buffer.len() as u64);
        let bytes = self.column.bytes(self.position..end).map_err(io::Error::other)?;
        self.position = end;
        (self.watch)(end as f64 / self.column.length as f64);
        bytes.as_slice().read(buffer)
    }
}
