//! Decodes neighbouring chunks together, one column after the other. Sparse spectra have chunks of a few points, which
//! cost far more than their points when each is taken by itself.
//!
//! It takes only what is regular. At anything else it steps back for good, and [`PointDecoder::decode`], its plain twin,
//! gives the points or names the fault.

use std::ops::Range;

use super::buffer::PointBatch;
use super::points::PointDecoder;
use crate::base::nulls::NULL;
use crate::codec::chunk::ChunkEncoding;
use crate::codec::vector::has_nan;
use crate::scan::prune::{ChunkRows, MemberScan};
use crate::store::Fetched;

/// Chunks that were chosen by their bounds are taken together if so many are neighbours.
const FEWEST_CHOSEN: usize = 4;

/// Buffers that are reused from step to step.
#[derive(Default)]
pub(super) struct ManyChunks {
    /// The points of each row, as the first column that was read has them.
    lengths: Vec<u32>,
    other_lengths: Vec<u32>,
    counted: Vec<f64>,
}

/// The chunks at hand are not regular.
pub(super) struct Irregular;

impl ManyChunks {
    /// `None` if the member, or what is asked of it, takes more than this can do.
    pub(super) fn new(decoder: &PointDecoder) -> Option<Self> {
        let scan = &decoder.scan;
        let arrays = || decoder.arrays.iter().flatten().chain(&decoder.counter);
        let has_lists = if scan.columns.has_axis { decoder.axis.has_listed_axis() } else { arrays().next().is_some() };
        // Flanks are restored for whole chunks here, and only by the axis.
        let may_have_flanks = scan.columns.has_axis && decoder.near.is_none();
        let is_regular = scan.layout().chunks.is_some()
            && !scan.run.spec.verifies_bounds
            && has_lists
            && arrays().all(|array| array.is_one_list())
            && (!has_null_items(scan) || (may_have_flanks && decoder.flanks.is_none()));
        is_regular.then(Self::default)
    }

    /// Appends the points of the first of `chunks`, up to about `most_points`, and returns how many chunks that were.
    /// With none, the first chunk is to be decoded by itself.
    pub(super) fn decode(
        &mut self,
        decoder: &mut PointDecoder,
        fetched: &Fetched,
        chunks: &[ChunkRows],
        most_points: usize,
        out: &mut PointBatch,
    ) -> Result<usize, Irregular> {
        let fewest = if decoder.near.is_some() { FEWEST_CHOSEN } else { 2 };
        if neighbours(&chunks[..fewest.min(chunks.len())], u64::MAX) < fewest || !decoder.may_hold(&chunks[0].rows) {
            return Ok(0);
        }
        let first = chunks[0].rows.start;
        let arrays = decoder.arrays.iter_mut().flatten().chain(&mut decoder.counter);
        let leader = arrays.take(usize::from(decoder.near.is_none())).next().unwrap_or(&mut decoder.axis);
        let end = leader.end_of_rows(fetched, first, most_points).ok().flatten().ok_or(Irregular)?;
        let chunks = &chunks[..neighbours(chunks, end)];
        let Some(last) = chunks.last() else { return Ok(0) };
        let axis_from = out.axis.len();
        if self.append(decoder, fetched, chunks, first..last.rows.end, out).is_none() {
            out.axis.truncate(axis_from);
            out.arrays.iter_mut().for_each(|values| values.truncate(out.rows));
            return Err(Irregular);
        }
        Ok(chunks.len())
    }

    fn append(
        &mut self,
        decoder: &mut PointDecoder,
        fetched: &Fetched,
        chunks: &[ChunkRows],
        rows: Range<u64>,
        out: &mut PointBatch,
    ) -> Option<()> {
        let axis_from = out.axis.len();
        let sifted = decoder.intensity.filter(|_| !decoder.wanted.is_all());
        self.lengths.clear();
        if decoder.near.is_some() {
            let nulls = self.read_axis(decoder, fetched, chunks, out)?;
            (nulls == 0 && !has_nan(&out.axis[axis_from..])).then_some(())?;
            decoder.survivors.find_within(&out.axis[axis_from..], &decoder.scan.windows);
            if decoder.survivors.count > 0 {
                self.read_arrays(decoder, fetched, rows, out)?;
                sifted.inspect(|&at| decoder.survivors.narrow(&out.arrays[at][out.rows..], decoder.wanted));
            }
        } else {
            self.read_arrays(decoder, fetched, rows, out)?;
            sifted.inspect(|&at| decoder.survivors.find(&out.arrays[at][out.rows..], decoder.wanted));
            // Only the axis tells whether a chunk with no values has points.
            let are_all_counted = decoder.scan.columns.only_stored_intensities || !self.lengths.contains(&0);
            let is_void = are_all_counted && sifted.is_some() && decoder.survivors.count == 0;
            if !decoder.scan.columns.has_axis {
                are_all_counted.then_some(())?;
            } else if !is_void {
                let nulls = self.read_axis(decoder, fetched, chunks, out)?;
                let axis = &mut out.axis[axis_from..];
                if sifted.map_or_else(|| nulls > 0 || has_nan(axis), |_| decoder.survivors.has_flank(axis)) {
                    self.restore_flanks(decoder, chunks, axis)?;
                }
            }
        }
        self.finish(decoder, chunks, sifted.is_some() || decoder.near.is_some(), axis_from, out);
        Some(())
    }

    /// Keeps the survivors if the points `are_sifted`, and says whose they are.
    fn finish(
        &self,
        decoder: &PointDecoder,
        chunks: &[ChunkRows],
        are_sifted: bool,
        axis_from: usize,
        out: &mut PointBatch,
    ) {
        let total: usize = self.lengths.iter().map(|&length| length as usize).sum();
        let from = out.rows;
        for values in &mut out.arrays {
            if !are_sifted || decoder.survivors.count > 0 {
                values.resize(from + total, NULL);
            }
            if are_sifted {
                decoder.survivors.retain(values, from);
            }
        }
        if are_sifted {
            decoder.survivors.retain(&mut out.axis, axis_from);
        }
        let first_row = chunks[0].rows.start;
        let mut begin = 0;
        for same in chunks.chunk_by(|a, b| a.spectrum == b.spectrum) {
            let rows = (same[0].rows.start - first_row) as usize..(same[same.len() - 1].rows.end - first_row) as usize;
            let end = begin + self.lengths[rows].iter().map(|&length| length as usize).sum::<usize>();
            let count = if are_sifted { decoder.survivors.count_among(begin..end) } else { end - begin };
            if count > 0 || !are_sifted {
                out.push(same[0].spectrum, count);
            }
            begin = end;
        }
    }

    fn read_arrays(
        &mut self,
        decoder: &mut PointDecoder,
        fetched: &Fetched,
        rows: Range<u64>,
        out: &mut PointBatch,
    ) -> Option<()> {
        let mut counted = std::mem::take(&mut self.counted);
        counted.clear();
        let outputs = decoder.arrays.iter_mut().zip(&mut out.arrays).chain([(&mut decoder.counter, &mut counted)]);
        for (reader, values) in outputs {
            let Some(reader) = reader else { continue };
            reader.read_lists(fetched, rows.clone(), values, &mut self.other_lengths).ok()??;
            self.agree()?;
        }
        self.counted = counted;
        Some(())
    }

    /// Returns the number of nulls.
    fn read_axis(
        &mut self,
        decoder: &mut PointDecoder,
        fetched: &Fetched,
        chunks: &[ChunkRows],
        out: &mut PointBatch,
    ) -> Option<usize> {
        let nulls = decoder.axis.read_chunks(fetched, chunks, &mut out.axis, &mut self.other_lengths).ok()??;
        self.agree().map(|()| nulls)
    }

    /// That the column which was just read has the lengths of the earlier ones.
    fn agree(&mut self) -> Option<()> {
        if self.lengths.is_empty() {
            std::mem::swap(&mut self.lengths, &mut self.other_lengths);
            return Some(());
        }
        (self.lengths == self.other_lengths).then_some(())
    }

    fn restore_flanks(&self, decoder: &mut PointDecoder, chunks: &[ChunkRows], mut axis: &mut [f64]) -> Option<()> {
        for (chunk, &length) in chunks.iter().zip(&self.lengths) {
            let own = axis.split_off_mut(..length as usize)?;
            decoder.filler.fill(own, decoder.scan.models.of(chunk.spectrum)).then_some(())?;
        }
        Some(())
    }
}

fn has_null_items(scan: &MemberScan) -> bool {
    let mut leaves = scan.layout().axis.leaves().chain(scan.columns.data.iter().copied());
    leaves.any(|leaf| scan.member.pages.leaves[leaf].may_have_null_items)
}

/// How many of the first `chunks` are lists of values in rows that follow each other, up to the row `end`.
fn neighbours(chunks: &[ChunkRows], end: u64) -> usize {
    let mut next = chunks[0].rows.start;
    let follows = |chunk: &&ChunkRows| {
        let is_listed = matches!(chunk.encoding, ChunkEncoding::Basic | ChunkEncoding::Delta);
        std::mem::replace(&mut next, chunk.rows.end) == chunk.rows.start && chunk.rows.end <= end && is_listed
    };
    chunks.iter().take_while(follows).count()
}
