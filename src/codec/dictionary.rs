//! Dictionary encoding: the offset of the indices and the number of distinct values as two
//! little-endian 64-bit integers, the values in the order of their bit patterns, then the indices.

use super::{Result, refuse, shuffle};

const HEADER: usize = 16;

fn index_width(distinct: u64) -> usize {
    match distinct {
        ..0x100 => 1,
        0x100..0x1_0000 => 2,
        0x1_0000..0x1_0000_0000 => 4,
        _ => 8,
    }
}

/// A table of little-endian integers, shuffled or not.
#[derive(Clone, Copy)]
struct Table<'a> {
    bytes: &'a [u8],
    width: usize,
    len: usize,
    shuffled: bool,
}

impl<'a> Table<'a> {
    fn new(bytes: &'a [u8], width: usize, shuffled: bool) -> Result<Self> {
        if width > 8 {
            refuse!("values of {width} bytes are too wide for a dictionary");
        }
        Ok(Self { bytes, width, len: shuffle::count(bytes, width)?, shuffled })
    }

    fn iter(self) -> impl Iterator<Item = u64> {
        let (step, stride) = if self.shuffled { (1, self.len) } else { (self.width, 1) };
        (0..self.len).map(move |at| {
            (0..self.width).fold(0, |word, lane| word | u64::from(self.bytes[at * step + lane * stride]) << (8 * lane))
        })
    }
}

fn write(words: &[u64], width: usize, shuffled: bool, out: &mut Vec<u8>) {
    if shuffled {
        for lane in 0..width {
            out.extend(words.iter().map(|word| word.to_le_bytes()[lane]));
        }
    } else {
        for word in words {
            out.extend_from_slice(&word.to_le_bytes()[..width]);
        }
    }
}

/// Appends the dictionary form of `bytes`, which hold values of `width` bytes.
pub fn encode(bytes: &[u8], width: usize, shuffled: bool, out: &mut Vec<u8>) -> Result {
    let mut words: Vec<u64> = Table::new(bytes, width, false)?.iter().collect();
    if words.is_empty() {
        return Ok(());
    }
    let mut distinct = words.clone();
    distinct.sort_unstable();
    distinct.dedup();
    for word in &mut words {
        *word = distinct.partition_point(|known| known < word) as u64;
    }
    write(&[(HEADER + distinct.len() * width) as u64, distinct.len() as u64], 8, false, out);
    write(&distinct, width, shuffled, out);
    write(&words, index_width(distinct.len() as u64), shuffled, out);
    Ok(())
}

/// Appends the values of a dictionary payload. `length` is their number, where that is known,
/// and `limit` the most bytes that they may take.
pub fn decode(
    payload: &[u8],
    width: usize,
    shuffled: bool,
    length: Option<usize>,
    limit: usize,
    out: &mut Vec<u8>,
) -> Result {
    if payload.is_empty() && length.is_none_or(|length| length == 0) {
        return Ok(());
    }
    let [offset, distinct, ..] = payload.as_chunks::<8>().0 else {
        refuse!("the payload is cut short: {} bytes cannot hold a dictionary's header", payload.len());
    };
    let offset = u64::from_le_bytes(*offset);
    let distinct = u64::from_le_bytes(*distinct);
    if offset < HEADER as u64 || offset > payload.len() as u64 {
        refuse!("the offset {offset} is out of range for a payload of {} bytes", payload.len());
    }
    let (values, indices) = payload[HEADER..].split_at(offset as usize - HEADER);
    if distinct.checked_mul(width as u64) != Some(values.len() as u64) {
        refuse!("the offset {offset} does not fit {distinct} values of {width} bytes");
    }
    let values: Vec<u64> = Table::new(values, width, shuffled)?.iter().collect();
    let indices = index_table(indices, distinct, shuffled, length)?;
    if let Some(length) = length.filter(|&length| length != indices.len) {
        refuse!("the payload holds {} values, not {length}", indices.len);
    }
    if indices.len == 0 && distinct > 0 {
        refuse!("the payload is cut short: it has a dictionary and no indices");
    }
    super::compress::check_size(indices.len.saturating_mul(width), limit)?;
    out.reserve(indices.len * width);
    for index in indices.iter() {
        let Some(value) = values.get(index as usize) else {
            refuse!("the index {index} is out of range for a dictionary of {distinct} values");
        };
        out.extend_from_slice(&value.to_le_bytes()[..width]);
    }
    Ok(())
}

/// With exactly 256 or 65,536 values, some writers use the narrower index.
fn index_table(bytes: &[u8], distinct: u64, shuffled: bool, length: Option<usize>) -> Result<Table<'_>> {
    let wide = Table::new(bytes, index_width(distinct), shuffled);
    if !matches!(distinct, 0x100 | 0x1_0000) {
        return wide;
    }
    match (wide, length) {
        (Ok(wide), Some(length)) if wide.len == length => Ok(wide),
        (Ok(wide), None) if uses_every_value(wide, distinct as usize) => Ok(wide),
        _ => Table::new(bytes, index_width(distinct - 1), shuffled),
    }
}

fn uses_every_value(indices: Table, distinct: usize) -> bool {
    let mut used = vec![false; distinct];
    let in_range = indices.iter().all(|index| used.get_mut(index as usize).map(|used| *used = true).is_some());
    in_range && !used.contains(&false)
}
