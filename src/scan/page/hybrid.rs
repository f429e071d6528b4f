//! Parquet's hybrid of run-length and bit-packed integers, which holds levels and dictionary
//! indices. It is walked run by run, so that what is skipped is never expanded.

use crate::codec::vector::vectorized;

/// A position in a hybrid stream. Every method gives `None` for a damaged stream.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Hybrid {
    width: usize,
    next_header: usize,
    /// Values left in the current run.
    left: usize,
    run: Run,
}

/// A run of one repeated value, or of bit-packed ones.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Run {
    Repeated(u32),
    /// The next value begins at this bit.
    Packed(usize),
}

impl Default for Run {
    fn default() -> Self {
        Self::Repeated(0)
    }
}

/// At least 57 bits from `bit` on, with zeros past the end.
#[inline(always)]
fn load(bytes: &[u8], bit: usize) -> u64 {
    let rest = bytes.get(bit / 8..).unwrap_or_default();
    let word = match rest.first_chunk() {
        Some(word) => u64::from_le_bytes(*word),
        None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    word >> (bit % 8)
}

#[inline(always)]
fn low_bits(count: usize) -> u64 {
    (1 << count) - 1
}

impl Hybrid {
    pub(crate) fn new(width: usize) -> Option<Self> {
        (width <= 32).then_some(Self { width, ..Self::default() })
    }

    #[inline(always)]
    fn start_run(&mut self, bytes: &[u8]) -> Option<()> {
        let mut header = 0;
        let mut shift = 0;
        loop {
            let byte = *bytes.get(self.next_header).filter(|_| shift < 35)?;
            self.next_header += 1;
            header |= usize::from(byte & 0x7f) << shift;
            shift += 7;
            if byte < 0x80 {
                break;
            }
        }
        let body = self.next_header;
        if header & 1 == 1 {
            self.next_header += (header >> 1) * self.width;
            self.run = Run::Packed(body * 8);
            self.left = (header >> 1) * 8;
            // Some writers leave out the padding of the last group.
            if self.next_header > bytes.len() {
                self.left = (bytes.len() - body) * 8 / self.width;
            }
        } else {
            self.next_header += self.width.div_ceil(8);
            let value = load(bytes, body * 8) & low_bits(self.width.div_ceil(8) * 8);
            self.run = Run::Repeated(Some(value as u32).filter(|_| self.next_header <= bytes.len())?);
            self.left = header >> 1;
        }
        Some(())
    }

    /// Passes over `count` values, showing `visit` each run and its length.
    #[inline(always)]
    pub(crate) fn walk(
        &mut self,
        bytes: &[u8],
        mut count: usize,
        mut visit: impl FnMut(Run, usize) -> Option<()>,
    ) -> Option<()> {
        while count > 0 {
            if self.left == 0 {
                self.start_run(bytes)?;
            }
            let taken = count.min(self.left);
            visit(self.run, taken)?;
            if let Run::Packed(bit) = &mut self.run {
                *bit += taken * self.width;
            }
            self.left -= taken;
            count -= taken;
        }
        Some(())
    }

    /// How many more values are sure to be the one that was read last.
    pub(crate) fn repeats_ahead(&self) -> usize {
        if matches!(self.run, Run::Repeated(_)) { self.left } else { 0 }
    }

    /// Reads the next value.
    pub(crate) fn next(&mut self, bytes: &[u8]) -> Option<u32> {
        let width = self.width;
        let mut value = 0;
        self.walk(bytes, 1, |run, _| {
            value = match run {
                Run::Repeated(value) => value,
                Run::Packed(bit) => (load(bytes, bit) & low_bits(width)) as u32,
            };
            Some(())
        })?;
        Some(value)
    }

    /// Appends the dictionary's entries for the next `count` indices.
    pub(crate) fn look_up<T: Copy + Default>(
        &mut self,
        bytes: &[u8],
        count: usize,
        dictionary: &[T],
        out: &mut Vec<T>,
    ) -> Option<()> {
        let width = self.width;
        let mut valid = true;
        let mut entry = |index: usize| {
            dictionary.get(index).copied().unwrap_or_else(|| {
                valid = false;
                T::default()
            })
        };
        self.walk(bytes, count, |run, length| {
            match run {
                Run::Repeated(index) => out.extend(std::iter::repeat_n(entry(index as usize), length)),
                Run::Packed(bit) if width == 8 => {
                    out.extend(bytes.get(bit / 8..bit / 8 + length)?.iter().map(|&index| entry(index.into())))
                }
                Run::Packed(bit) => {
                    out.extend((0..length).map(|at| entry((load(bytes, bit + at * width) & low_bits(width)) as usize)))
                }
            }
            Some(())
        })?;
        valid.then_some(())
    }
}

/// Compares all the packed levels of a word with one level at once.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Matcher {
    level: u32,
    width: usize,
    /// How many levels a word holds.
    per_word: usize,
    /// The lowest bit of each level's place.
    ones: u64,
    /// What is left after each step of moving one bit from each of 16 places together.
    packing: [u64; 4],
}

impl Matcher {
    pub(crate) fn new(level: u32, width: usize) -> Self {
        let width = width.max(1);
        let per_word = 56 / width;
        let ones = (0..per_word).fold(0, |ones, at| ones | 1 << (at * width));
        let packing = [2, 4, 8, 16].map(|group| {
            (0..per_word.min(16)).fold(0, |bits, at| bits | 1 << (at / group * group * width + at % group))
        });
        Self { level, width, per_word, ones, packing }
    }

    /// As [`others`](Self::others) for at most 16 places, with one bit for each and no gaps.
    #[inline(always)]
    fn others_packed(&self, word: u64, count: usize) -> u64 {
        let gap = self.width - 1;
        (0..4).fold(self.others(word, count) >> gap, |bits, step| {
            (bits | bits >> ((gap << step) & 63)) & self.packing[step]
        })
    }

    /// The highest bit of each of the first `count` places that holds another level.
    #[inline(always)]
    fn others(&self, word: u64, count: usize) -> u64 {
        let difference = word ^ (self.ones * u64::from(self.level));
        let tops = self.ones << (self.width - 1);
        let rest = tops - self.ones;
        (((difference & rest) + rest) | difference) & tops & low_bits(count * self.width)
    }
}

vectorized! {
    /// Passes over `count` levels, and returns how many of them match.
    pub(crate) fn count_matches(levels: &mut Hybrid, bytes: &[u8], count: usize, matcher: &Matcher) -> Option<usize> {
        let mut cursor = *levels;
        let mut others = 0;
        cursor.walk(bytes, count, #[inline(always)] |run, mut length| {
            match run {
                Run::Repeated(level) => others += if level == matcher.level { 0 } else { length },
                Run::Packed(mut bit) => {
                    while length > 0 {
                        let taken = length.min(matcher.per_word);
                        others += matcher.others(load(bytes, bit), taken).count_ones() as usize;
                        (bit, length) = (bit + taken * matcher.width, length - taken);
                    }
                }
            }
            Some(())
        })?;
        *levels = cursor;
        Some(count - others)
    }
}

/// The length of the list at the start of `bytes` and the bytes that it takes, if its repetition levels are as writers make
/// those of a long list: one packed group of a zero and seven ones, and then a run of ones with a header of one or two bytes.
#[inline(always)]
fn long_list(bytes: &[u8]) -> Option<(usize, usize)> {
    let word = u64::from_le_bytes(*bytes.first_chunk()?);
    let is_two_bytes = word >> 23 & 1;
    let header = (word >> 16 & 0x7f) | (((word >> 24 & 0xff) << 7) * is_two_bytes);
    let level = word >> (24 + 8 * is_two_bytes) & 0xff;
    let is_long_list = (word & 0x1_ffff == 0xfe03) & (header < 1 << 14) & (level == 1);
    is_long_list.then_some((8 + header as usize / 2, 4 + is_two_bytes as usize))
}

vectorized! {
    /// Lists the places of the zeros among `count` repetition levels of one bit. Each begins a row.
    pub(crate) fn find_row_starts(bytes: &[u8], count: usize, out: &mut Vec<u32>) -> Option<()> {
        let mut levels = Hybrid::new(1)?;
        let mut place = 0;
        out.clear();
        while place < count {
            if let Some((length, taken)) = long_list(bytes.get(levels.next_header..)?) {
                out.push(place as u32);
                (place, levels.next_header) = (place + length, levels.next_header + taken);
                continue;
            }
            levels.start_run(bytes)?;
            let end = count.min(place + levels.left);
            match levels.run {
                Run::Repeated(1) => {}
                Run::Repeated(_) => out.extend(place as u32..end as u32),
                Run::Packed(bit) => {
                    for first in (place..end).step_by(56) {
                        let mut zeros = !load(bytes, bit + first - place) & low_bits((end - first).min(56));
                        while zeros != 0 {
                            out.push(first as u32 + zeros.trailing_zeros());
                            zeros &= zeros - 1;
                        }
                    }
                }
            }
            place = end;
        }
        Some(())
    }
}

vectorized! {
    /// Passes over `count` levels, sets a bit for each that does not match, and counts those.
    pub(crate) fn mark_others(levels: &mut Hybrid, bytes: &[u8], count: usize, matcher: &Matcher, marks: &mut Vec<u64>) -> Option<usize> {
        let mut cursor = *levels;
        let mut place = 0;
        let piece = matcher.per_word.min(16);
        marks.clear();
        marks.resize(count / 64 + 2, 0);
        let words = &mut marks[..];
        cursor.walk(bytes, count, #[inline(always)] |mut run, length| {
            let end = place + length;
            while place < end && !matches!(run, Run::Repeated(level) if level == matcher.level) {
                let taken = (end - place).min(piece);
                let bits = match &mut run {
                    Run::Repeated(_) => low_bits(taken),
                    Run::Packed(bit) => matcher.others_packed(load(bytes, std::mem::replace(bit, *bit + taken * matcher.width)), taken),
                };
                words[place / 64] |= bits << (place % 64);
                words[place / 64 + 1] |= bits >> 1 >> (63 - place % 64);
                place += taken;
            }
            place = end;
            Some(())
        })?;
        *levels = cursor;
        Some(words.iter().map(|word| word.count_ones() as usize).sum())
    }
}

#[cfg(test)]
mod tests {
    use super::find_row_starts;

    fn row_starts(bytes: &[u8], count: usize) -> Option<Vec<u32>> {
        let mut starts = Vec::new();
        find_row_starts(bytes, count, &mut starts).map(|()| starts)
    }

    #[test]
    fn rows_are_found_in_runs_of_every_kind() {
        let rows: [&[u8]; 6] = [
            &[0x03, 0xfe, 0x14, 1],             // a list of 18
            &[0x03, 0xfe, 0x80, 0x01, 1],       // of 72
            &[0x03, 0xfe, 0x80, 0x80, 0x01, 1], // of 8,200
            &[0x03, 0xfe, 0x04, 0],             // of 8, and two of 1
            &[0x03, 0xfe, 0x03, 0xf7],          // of 11, and one of 5
            &[0x03, 0xfe, 0x14, 1],             // of 18
        ];
        let bytes = rows.concat();
        assert_eq!(row_starts(&bytes, 8334).unwrap(), [0, 18, 90, 8290, 8298, 8299, 8300, 8311, 8316]);
        assert_eq!(row_starts(&bytes, 20).unwrap(), [0, 18]);
        assert_eq!(row_starts(&bytes, 8335), None);
    }
}
