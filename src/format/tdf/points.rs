//! The points of one frame, from its block of `analysis.tdf_bin`.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use crate::base::error::{Result, bad_content};

const WORD: usize = 4;
const DIGIT_BITS: u32 = 10;

/// One ion signal, as it is stored.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Point {
    /// The index of its time of flight.
    pub(super) flight: u32,
    pub(super) scan: u32,
    pub(super) intensity: u32,
}

/// A frame as it lies in the file.
pub(super) struct Block {
    pub(super) scans: u32,
    pub(super) compressed: Vec<u8>,
}

impl Block {
    /// Reads the one at `offset` of a file of `size` bytes.
    pub(super) fn read(mut file: &File, size: u64, offset: u64, limit: usize) -> Result<Self> {
        let check_end = |length: u32| match offset.saturating_add(length.into()) {
            end if end > size => {
                bad_content!("analysis.tdf_bin is cut short: it ends at byte {size}, before byte {end}")
            }
            _ => Ok(()),
        };
        let mut header = [[0; WORD]; 2];
        check_end(8)?;
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(header.as_flattened_mut())?;
        let [length, scans] = header.map(u32::from_le_bytes);
        if length < 8 || length as usize > limit {
            bad_content!("analysis.tdf_bin is damaged: it has a block of {length} bytes at byte {offset}");
        }
        check_end(length)?;
        let mut compressed = vec![0; length as usize - 8];
        file.read_exact(&mut compressed)?;
        Ok(Self { scans, compressed })
    }

    /// Its points, by scan and then by time of flight. `count` is how many the frame's row states.
    pub(super) fn decode(&self, count: u32, limit: usize) -> Result<Vec<Point>> {
        if self.compressed.is_empty() && count == 0 {
            return Ok(Vec::new());
        }
        let words = self.words(count, limit)?;
        let (header, mut pairs) = (&words[..self.scans as usize], words[self.scans as usize..].as_chunks::<2>().0);
        let mut points = Vec::with_capacity(pairs.len());
        for scan in 0..self.scans {
            // The last scan has the rest.
            let doubled = header.get(scan as usize + 1).map_or(2 * pairs.len(), |&doubled| doubled as usize);
            let Some((own, rest)) = pairs.split_at_checked(doubled / 2).filter(|_| doubled % 2 == 0) else {
                bad_content!("analysis.tdf_bin is damaged: scan {scan} has more points than its frame");
            };
            let mut sum = 0_u64;
            points.extend(own.iter().map(|&[step, intensity]| {
                sum += u64::from(step);
                Point { flight: (sum as u32).wrapping_sub(1), scan, intensity }
            }));
            if sum > u32::MAX.into() || own.first().is_some_and(|[step, _]| *step == 0) {
                bad_content!("analysis.tdf_bin is damaged: scan {scan} has a time of flight that cannot be");
            }
            pairs = rest;
        }
        if !pairs.is_empty() {
            bad_content!("analysis.tdf_bin is damaged: a frame has points and no scans");
        }
        Ok(points)
    }

    /// The bytes inside are those of 32-bit words, all first bytes first.
    fn words(&self, points: u32, limit: usize) -> Result<Vec<u32>> {
        let count = self.scans as usize + 2 * points as usize;
        if count * WORD > limit {
            bad_content!(
                "its {points} points in {} scans take more than {limit} bytes (mzpeak.max_decoded_bytes)",
                self.scans
            );
        }
        let bytes = match zstd::bulk::decompress(&self.compressed, count * WORD) {
            Ok(bytes) if bytes.len() == count * WORD => bytes,
            Ok(_) => bad_content!("analysis.tdf_bin has fewer than the {points} points that analysis.tdf states"),
            Err(error) => bad_content!("analysis.tdf_bin is damaged, or belongs to another run ({error})"),
        };
        let [a, b, c, d] = [0, 1, 2, 3].map(|plane| &bytes[plane * count..][..count]);
        Ok(a.iter().zip(b).zip(c).zip(d).map(|(((a, b), c), d)| u32::from_le_bytes([*a, *b, *c, *d])).collect())
    }
}

/// `points` by time of flight, and else in their order. A radix sort, which takes two rounds for real indices.
pub(super) fn by_flight(points: &[Point]) -> Vec<Point> {
    if points.len() < 1 << (DIGIT_BITS - 2) {
        let mut sorted = points.to_vec();
        sorted.sort_by_key(|point| point.flight);
        return sorted;
    }
    let all_bits = points.iter().fold(0, |bits, point| bits | point.flight);
    let shifts = (DIGIT_BITS..u32::BITS - all_bits.leading_zeros()).step_by(DIGIT_BITS as usize);
    shifts.fold(by_digit(points, 0), |sorted, shift| by_digit(&sorted, shift))
}

/// One round, for the digit that begins at the bit `shift`.
fn by_digit(points: &[Point], shift: u32) -> Vec<Point> {
    let digit = |point: &Point| (point.flight >> shift) as usize % (1 << DIGIT_BITS);
    let mut places = [0_u32; 1 << DIGIT_BITS];
    points.iter().for_each(|point| places[digit(point)] += 1);
    let mut start = 0;
    for place in &mut places {
        start += std::mem::replace(place, start);
    }
    let mut sorted = vec![Point::default(); points.len()];
    for point in points {
        let place = &mut places[digit(point)];
        sorted[*place as usize] = *point;
        *place += 1;
    }
    sorted
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn the_radix_sort_equals_a_stable_sort(flights in prop::collection::vec(any::<u32>(), 0..900), shift in 0..32) {
            let point = |(flight, scan): (&u32, u32)| Point { flight: flight >> shift, scan, intensity: 1 };
            let mut points: Vec<Point> = flights.iter().zip(0..).map(point).collect();
            let sorted = by_flight(&points);
            points.sort_by_key(|point| point.flight);
            prop_assert_eq!(sorted, points);
        }
    }
}
