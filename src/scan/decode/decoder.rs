//! The end of a partition's pipeline: decodes fetched pages into bounded batches.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::physical_expr::PhysicalExpr;

use super::buffer::PointBatch;
use super::many_chunks::{Irregular, ManyChunks};
use super::points::{Outcome, PointDecoder};
use super::stored_chunks::ChunkReader;
use crate::base::error::{At, Result};
use crate::scan::columns::View;
use crate::scan::fetch::FetchBatch;
use crate::scan::prune::rows_of;
use crate::store::{Fetched, Io};

/// A threshold rises only when its operator gets rows, so they are handed on in small batches.
const ROWS_FOR_THRESHOLD: usize = 64;

/// Neighbouring chunks are decoded together up to so many points, however little room a batch has left.
const POINTS_AT_ONCE: usize = 1024;

/// A batch of `spectrum_arrays` holds the points of so many ordinary ones.
const LISTED_BATCHES: usize = 8;

/// Decodes for one partition, and answers for its memory.
pub(crate) struct Decoder {
    io: Io,
    /// How many batches of pages are fetched ahead.
    fetched_ahead: usize,
    batch_size: usize,
    reservation: MemoryReservation,
    /// Filters that operators above fill in as they run, and that may bound the intensity.
    dynamic: Vec<Arc<dyn PhysicalExpr>>,
    current: Option<CurrentPages>,
    /// Outlives a batch of pages, to keep its open pages and its unfinished rows.
    points: Option<(PointDecoder, PointBatch)>,
    /// `None` where the chunks of that member are decoded one by one.
    many_chunks: Option<ManyChunks>,
    stored_chunks: Option<ChunkReader>,
}

/// The pages that are being decoded.
struct CurrentPages {
    batch: FetchBatch,
    fetched: Fetched,
    /// The pages of the axis, once they are needed.
    axis: Option<Fetched>,
    next_chunk: usize,
}

impl Decoder {
    pub(crate) fn new(io: Io, fetched_ahead: usize, batch_size: usize, reservation: MemoryReservation) -> Self {
        Self {
            io,
            fetched_ahead,
            batch_size,
            reservation,
            dynamic: Vec::new(),
            current: None,
            points: None,
            many_chunks: None,
            stored_chunks: None,
        }
    }

    pub(crate) fn with_dynamic_filters(self, dynamic: Vec<Arc<dyn PhysicalExpr>>) -> Self {
        Self { dynamic, ..self }
    }

    /// Accounts for input that is decoded elsewhere.
    pub(crate) fn reserve(&self, bytes: usize) -> Result {
        Ok(self.reservation.try_resize(bytes)?)
    }

    /// Turns to the next pages. If they are of another member, it returns the unfinished rows of the last.
    pub(crate) fn begin(&mut self, mut batch: FetchBatch, mut fetched: Fetched) -> Result<Option<RecordBatch>> {
        let scan = Arc::clone(&batch.scan);
        let is_same_member = self.points.as_ref().is_some_and(|(decoder, _)| Arc::ptr_eq(&decoder.scan, &scan));
        let rest = if is_same_member { None } else { self.flush()? };
        if let Some(previous) = &self.current {
            fetched.carry_over(&previous.fetched, &batch.shared);
        }
        let buffers = self.points.as_ref().map_or(0, |(decoder, _)| decoder.memory());
        self.reserve(buffers + batch.memory() * (self.fetched_ahead + 1) + size_of_val(&batch.chunks[..]))?;
        if let View::Chunks(_) = scan.run.spec.view {
            let chunks = std::mem::take(&mut batch.chunks);
            self.stored_chunks = Some(ChunkReader::new(Arc::clone(&scan), chunks, fetched.clone()).at(scan.place())?);
        } else if self.points.is_none() {
            let decoder = PointDecoder::new(&scan, &self.io.statement);
            self.many_chunks = ManyChunks::new(&decoder).filter(|_| self.io.options.many_chunks);
            self.points = Some((decoder, PointBatch::new(&scan.run.spec)));
        }
        let axis = scan.columns.has_axis.then(|| fetched.clone());
        self.current = Some(CurrentPages { batch, fetched, axis, next_chunk: 0 });
        Ok(rest)
    }

    /// The next full batch from the current pages.
    pub(crate) async fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        let Some(current) = &mut self.current else { return Ok(None) };
        if let Some(reader) = &mut self.stored_chunks
            && let Some(batch) = reader.next_batch().at(current.batch.scan.place())?
        {
            return Ok(Some(batch));
        }
        if let Some((decoder, points)) = &mut self.points {
            // Stopping a little early spares DataFusion from splitting most batches again.
            let mut enough = self.batch_size - self.batch_size / 8;
            let spec = &decoder.scan.run.spec;
            if !self.dynamic.is_empty() && self.io.options.intensity_pruning && spec.intensity_array().is_some() {
                decoder.wanted = spec.predicate.intensities.narrowed(&self.dynamic)?;
                if decoder.wanted != spec.predicate.intensities {
                    enough = enough.min(ROWS_FOR_THRESHOLD);
                }
            }
            if current.decode_until(&self.io, decoder, &mut self.many_chunks, points, enough).await? {
                return points.finish(&decoder.scan.run).map(Some);
            }
        }
        current.fetched.verify_unchanged().at(current.batch.scan.place())?;
        Ok(None)
    }

    /// The rows that fill no batch.
    pub(crate) fn flush(&mut self) -> Result<Option<RecordBatch>> {
        match self.points.take() {
            Some((decoder, mut points))
                if points.rows > 0 || (decoder.scan.run.spec.view == View::Arrays && !points.is_empty()) =>
            {
                points.finish(&decoder.scan.run).map(Some)
            }
            _ => Ok(None),
        }
    }
}

impl CurrentPages {
    /// Decodes chunks until `out` has `enough` rows, and says whether it came to that.
    async fn decode_until(
        &mut self,
        io: &Io,
        decoder: &mut PointDecoder,
        many_chunks: &mut Option<ManyChunks>,
        out: &mut PointBatch,
        enough: usize,
    ) -> Result<bool> {
        let scan = &self.batch.scan;
        let first = self.next_chunk;
        let mut is_full = false;
        let is_by_rows = !scan.run.spec.ends_batches_with_spectra;
        while !is_full && let Some(chunk) = self.batch.chunks.get(self.next_chunk) {
            // A spectrum is complete only when the next spectrum begins.
            let is_overdue = !is_by_rows && out.rows >= LISTED_BATCHES * enough;
            if is_overdue && out.last_spectrum() != Some(chunk.spectrum) {
                is_full = true;
                break;
            }
            if let Some(many) = many_chunks.as_mut().filter(|_| !is_overdue) {
                let room = enough.saturating_sub(out.rows).max(POINTS_AT_ONCE);
                match many.decode(decoder, &self.fetched, &self.batch.chunks[self.next_chunk..], room, out) {
                    Ok(0) => {}
                    Ok(chunks) => {
                        self.next_chunk += chunks;
                        is_full = is_by_rows && out.rows >= enough;
                        continue;
                    }
                    Err(Irregular) => *many_chunks = None,
                }
            }
            let outcome = decoder.decode(&self.fetched, self.axis.as_ref(), chunk, out);
            match outcome.map_err(|error| error.at(scan.name_of(chunk.spectrum)).at(scan.place()))? {
                Outcome::NeedsAxis => {
                    let leaves: Vec<usize> = scan.layout().axis.leaves().collect();
                    let rest = rows_of(&self.batch.chunks[self.next_chunk..]);
                    self.axis = Some(scan.member.fetch(io, &leaves, &rest).await.at(scan.place())?);
                }
                Outcome::Done => {
                    self.next_chunk += 1;
                    is_full = is_by_rows && out.rows >= enough;
                }
            }
        }
        if scan.layout().chunks.is_some() {
            scan.run.metrics.chunks.read.add(
                self.batch.chunks[first..self.next_chunk]
                    .iter()
                    .map(|chunk| (chunk.rows.end - chunk.rows.start) as usize)
                    .sum(),
            );
        }
        Ok(is_full)
    }
}
