//! Numpress's truncated integers. A head of 0 to 8 counts leading zero half bytes, and one of
//! 9 to 15 counts 1 to 7 leading 0xf half bytes. The others follow, least significant first.

use crate::codec::{Result, refuse};

/// Packs integers into a buffer, the high half of each byte first.
pub(super) struct Writer<'a> {
    out: &'a mut Vec<u8>,
    half_full: bool,
}

impl<'a> Writer<'a> {
    pub(super) fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, half_full: false }
    }

    pub(super) fn push(&mut self, value: u32) {
        let ones = (value.leading_ones() / 4).min(7);
        let dropped = ones.max(value.leading_zeros() / 4);
        self.push_half(if ones > 0 { dropped + 8 } else { dropped });
        for half in 0..8 - dropped {
            self.push_half(value >> (4 * half) & 0xf);
        }
    }

    fn push_half(&mut self, half: u32) {
        match self.out.last_mut() {
            Some(last) if self.half_full => *last |= half as u8,
            _ => self.out.push((half as u8) << 4),
        }
        self.half_full = !self.half_full;
    }
}

/// For each head, in the half byte at that place: how many half bytes the integer takes in all.
const LENGTHS: u64 = 0x2345_6781_2345_6789;

/// Calls `emit` with each integer in `bytes`.
#[inline(always)]
pub(super) fn read(bytes: &[u8], mut emit: impl FnMut(u32)) -> Result {
    const LOW_HALVES: u64 = 0x0f0f_0f0f_0f0f_0f0f;
    let end = bytes.len() * 2;
    // A final zero half byte is padding.
    let last_head = end - usize::from(bytes.last().is_some_and(|last| last & 0xf == 0));
    let mut at = 0;
    while at < last_head {
        let word = load(bytes, at / 2);
        let mut halves = ((word & LOW_HALVES) << 4 | (word >> 4) & LOW_HALVES) >> (at % 2 * 4);
        // At least 15 half bytes are at hand, and an integer takes at most 9.
        let refill = (at + 7).min(last_head);
        while at < refill {
            let head = halves & 0xf;
            let length = LENGTHS >> (head * 4) & 0xf;
            let kept = (1_u64 << (4 * length - 4)) - 1;
            let leading = if head > 8 { !kept } else { 0 };
            emit((halves >> 4 & kept | leading) as u32);
            halves >>= 4 * length;
            at += length as usize;
        }
    }
    if at > end {
        refuse!("the Numpress payload is cut short or corrupt: its last integer is incomplete");
    }
    Ok(())
}

#[inline(always)]
fn load(bytes: &[u8], at: usize) -> u64 {
    let rest = &bytes[at..];
    match rest.first_chunk() {
        Some(word) => u64::from_le_bytes(*word),
        None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

pub(super) fn count(bytes: &[u8]) -> Result<usize> {
    let mut count = 0;
    read(bytes, |_| count += 1)?;
    Ok(count)
}
