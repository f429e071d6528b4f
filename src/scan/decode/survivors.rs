//! Drops the points that a query cannot use.

use std::ops::Range;

use crate::codec::vector::vectorized;
use crate::scan::filter::{IntensityRange, Windows};

/// Which of a chunk's points pass.
#[derive(Debug, Default)]
pub(super) struct Survivors {
    /// A bit for each point.
    marks: Vec<u64>,
    pub(super) count: usize,
}

impl Survivors {
    pub(super) fn find(&mut self, intensities: &[f64], range: IntensityRange) {
        self.count = mark(intensities, range, &mut self.marks);
    }

    /// Those whose coordinates on the `axis` lie in `windows`.
    pub(super) fn find_within(&mut self, axis: &[f64], windows: &Windows) {
        let mask = windows.mask(axis);
        self.marks.clear();
        self.marks.extend(mask.bit_chunks().iter_padded().take(axis.len().div_ceil(64)));
        self.count = mask.count_set_bits();
    }

    /// Those of them whose intensity is in `range`.
    pub(super) fn narrow(&mut self, intensities: &[f64], range: IntensityRange) {
        for (marked, block) in self.marks.iter_mut().zip(intensities.chunks(64)).filter(|(marked, _)| **marked != 0) {
            *marked &= bits_where(block, |value| range.admits(value));
        }
        self.count = self.count_among(0..intensities.len());
    }

    pub(super) fn count_among(&self, points: Range<usize>) -> usize {
        let before = |point: usize| match point % 64 {
            0 => 0,
            bits => (self.marks[point / 64] << (64 - bits)).count_ones() as usize,
        };
        let whole: u32 = self.marks[points.start / 64..points.end / 64].iter().map(|word| word.count_ones()).sum();
        whole as usize + before(points.end) - before(points.start)
    }

    /// Keeps the survivors among the `values` that follow `from`, which are one for each point.
    pub(super) fn retain(&self, values: &mut Vec<f64>, from: usize) {
        if self.count < values.len() - from {
            move_to_front(&mut values[from..], &self.marks);
            values.truncate(from + self.count);
        }
    }

    /// Whether one of them has a null on the `axis`, and so needs its flanks restored.
    pub(super) fn has_flank(&self, axis: &[f64]) -> bool {
        any_marked_nan(axis, &self.marks)
    }
}

/// A bit for each of up to 64 values.
#[inline(always)]
fn bits_where(values: &[f64], test: impl Fn(f64) -> bool) -> u64 {
    let bits = |values: &[f64]| {
        values.iter().enumerate().fold(0, |word, (at, &value)| word | u64::from(test(value)) << (at & 63))
    };
    // With a known length the loop is unrolled.
    values.first_chunk::<64>().map_or_else(|| bits(values), |whole| bits(whole))
}

vectorized! {
    fn mark(intensities: &[f64], range: IntensityRange, marks: &mut Vec<u64>) -> usize {
        marks.clear();
        let mut count = 0;
        for block in intensities.chunks(64) {
            // Most blocks have nothing above a threshold, which is quicker to find out.
            let is_below = block.iter().fold(true, |all, &value| all & (value < range.window.low));
            let word = if is_below { 0 } else { bits_where(block, |value| range.admits(value)) };
            count += word.count_ones() as usize;
            marks.push(word);
        }
        count
    }
}

vectorized! {
    fn any_marked_nan(values: &[f64], marks: &[u64]) -> bool {
        let mut any = 0;
        for (block, marked) in values.chunks(64).zip(marks) {
            any |= marked & bits_where(block, f64::is_nan);
        }
        any != 0
    }
}

vectorized! {
    fn move_to_front(values: &mut [f64], marks: &[u64]) {
        let mut end = 0;
        for (block, &word) in marks.iter().enumerate() {
            let mut word = word;
            while word != 0 {
                values[end] = values[block * 64 + word.trailing_zeros() as usize];
                end += 1;
                word &= word - 1;
            }
        }
    }
}
