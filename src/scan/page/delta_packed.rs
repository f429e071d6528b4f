//! Parquet's DELTA_BINARY_PACKED integers: blocks of differences, bit-packed above each block's least.

/// The bytes that are still to be read. Every method gives `None` for a damaged stream.
struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn unsigned(&mut self) -> Option<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = *self.0.split_off_first()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    fn zigzag(&mut self) -> Option<u64> {
        self.unsigned().map(|value| (value >> 1) ^ (value & 1).wrapping_neg())
    }

    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }
}

/// `width` bits from `bit` on, with zeros past the end.
#[inline(always)]
fn bits(bytes: &[u8], bit: usize, width: usize) -> u64 {
    let rest = bytes.get(bit / 8..).unwrap_or_default();
    let word = match rest.first_chunk() {
        Some(word) => u128::from_le_bytes(*word),
        None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u128::from(byte)),
    };
    (word >> (bit % 8) & ((1 << width) - 1)) as u64
}

/// Replaces `out` with the values as PLAIN ones of `N` bytes. There may be no more than `most`.
pub(super) fn decode<const N: usize>(bytes: &[u8], most: usize, out: &mut Vec<u8>) -> Option<()> {
    out.clear();
    if bytes.is_empty() {
        return Some(());
    }
    let mut cursor = Cursor(bytes);
    let block = usize::try_from(cursor.unsigned()?).ok()?;
    let parts = usize::try_from(cursor.unsigned()?).ok()?;
    let count = usize::try_from(cursor.unsigned()?).ok().filter(|&count| count <= most)?;
    let mut value = cursor.zigzag()?;
    let per_part = block.checked_div(parts).filter(|&values| values > 0 && values % 8 == 0)?;
    out.resize(count * N, 0);
    let Some((first, mut rest)) = out.as_chunks_mut::<N>().0.split_first_mut() else { return Some(()) };
    first.copy_from_slice(&value.to_le_bytes()[..N]);
    while !rest.is_empty() {
        let least = cursor.zigzag()?;
        for &width in cursor.take(parts)? {
            // The widths of the parts after the last value mean nothing.
            if rest.is_empty() {
                break;
            }
            let width = usize::from(width);
            let slots = rest.split_off_mut(..per_part.min(rest.len()))?;
            let packed = cursor.0;
            if width > 64 || packed.len() < (slots.len() * width).div_ceil(8) {
                return None;
            }
            cursor.take((per_part / 8).saturating_mul(width).min(packed.len()))?;
            for (at, slot) in slots.iter_mut().enumerate() {
                value = value.wrapping_add(least).wrapping_add(bits(packed, at * width, width));
                slot.copy_from_slice(&value.to_le_bytes()[..N]);
            }
        }
    }
    Some(())
}
