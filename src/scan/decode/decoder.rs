//! The end of a partition's pipeline: decodes fetched slices into bounded batches.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::execution::memory_pool::MemoryReservation;
use futures::TryStreamExt;
use futures::stream::BoxStream;

use super::buffer::PointBatch;
use super::points::{Outcome, PointDecoder};
use super::stored_chunks::ChunkReader;
use crate::error::{At, Result};
use crate::scan::fetch::{Chosen, Slice};
use crate::scan::plan::IndexGroups;
use crate::scan::prune::rows_of;
use crate::scan::spec::View;
use crate::store::{Fetched, Io};

pub(crate) struct Decoder {
    pub(crate) io: Io,
    pub(crate) slices: BoxStream<'static, Result<Chosen<Fetched>>>,
    /// How many slices are fetched ahead.
    pub(crate) depth: usize,
    pub(crate) batch_size: usize,
    pub(crate) reservation: MemoryReservation,
    pub(crate) state: State,
}

#[derive(Default)]
pub(crate) struct State {
    current: Option<Current>,
    /// Outlives a slice, to keep its open pages and its unfinished batch.
    points: Option<(PointDecoder, PointBatch)>,
    chunks: Option<ChunkReader>,
    index: Option<IndexGroups>,
}

struct Current {
    slice: Slice,
    fetched: Fetched,
    axis: Option<Fetched>,
    next: usize,
}

impl Decoder {
    pub(crate) async fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        loop {
            if let Some(batch) = self.drain().await? {
                return Ok(Some(batch));
            }
            // A selective scan may decode for long without a row. Let others run, or cancel it.
            tokio::task::yield_now().await;
            let (slice, fetched) = match self.slices.try_next().await? {
                Some(Chosen::Slice(slice, fetched)) => (slice, fetched),
                Some(Chosen::Index(groups)) => {
                    self.reservation.try_resize(groups.memory())?;
                    self.state.index = Some(groups);
                    continue;
                }
                None => return self.flush(),
            };
            let is_same_member =
                self.state.points.as_ref().is_some_and(|(decoder, _)| Arc::ptr_eq(&decoder.scan, &slice.scan));
            let rest = if is_same_member { None } else { self.flush()? };
            self.begin(slice, fetched)?;
            if rest.is_some() {
                return Ok(rest);
            }
        }
    }

    fn flush(&mut self) -> Result<Option<RecordBatch>> {
        let unfinished = self.state.points.take().filter(|(_, out)| out.rows > 0);
        unfinished.map(|(decoder, mut out)| out.finish(&decoder.scan.run.spec, &decoder.scan.run.labels)).transpose()
    }

    fn begin(&mut self, mut slice: Slice, mut fetched: Fetched) -> Result {
        if let Some(previous) = &self.state.current {
            fetched.carry_over(&previous.fetched, &slice.shared);
        }
        let buffers = self.state.points.as_ref().map_or(0, |(decoder, _)| decoder.memory());
        self.reservation
            .try_resize(buffers + slice.fetched_bytes() * (self.depth + 1) + size_of_val(&slice.segments[..]))?;
        let scan = Arc::clone(&slice.scan);
        if let View::Chunks(_) = scan.run.spec.view {
            let segments = std::mem::take(&mut slice.segments);
            self.state.chunks = Some(ChunkReader::new(Arc::clone(&scan), segments, fetched.clone()).at(scan.place())?);
        } else if self.state.points.is_none() {
            self.state.points = Some((PointDecoder::new(&scan), PointBatch::new(&scan.run.spec)));
        }
        self.state.current =
            Some(Current { axis: scan.leaves.has_axis.then(|| fetched.clone()), slice, fetched, next: 0 });
        Ok(())
    }

    /// The next full batch from the current slice.
    async fn drain(&mut self) -> Result<Option<RecordBatch>> {
        if let Some(batch) = self.state.index.as_mut().map(IndexGroups::next_batch).transpose()?.flatten() {
            return Ok(Some(batch));
        }
        let Some(current) = &mut self.state.current else { return Ok(None) };
        let scan = &current.slice.scan;
        if let Some(batch) =
            self.state.chunks.as_mut().map(ChunkReader::next_batch).transpose().at(scan.place())?.flatten()
        {
            return Ok(Some(batch));
        }
        if let Some((decoder, out)) = &mut self.state.points {
            let (first, mut is_full) = (current.next, false);
            while let Some(segment) = current.slice.segments.get(current.next).filter(|_| !is_full) {
                let outcome = decoder.decode(&current.fetched, current.axis.as_ref(), segment, out);
                if outcome.map_err(|error| error.at(scan.name_of(segment.spectrum)).at(scan.place()))?
                    == Outcome::NeedsAxis
                {
                    let (leaves, rest): (Vec<usize>, _) =
                        (scan.layout().axis.leaves().collect(), rows_of(&current.slice.segments[current.next..]));
                    current.axis = Some(scan.member.fetch(&self.io, &leaves, &rest).await.at(scan.place())?);
                    continue;
                }
                current.next += 1;
                // Stopping a little early spares DataFusion from splitting most batches again.
                is_full = out.rows >= self.batch_size - self.batch_size / 8;
            }
            scan.run.metrics.chunks.read.add(if scan.layout().chunks.is_some() { current.next - first } else { 0 });
            if is_full {
                return out.finish(&scan.run.spec, &scan.run.labels).map(Some);
            }
        }
        current.fetched.verify_unchanged().at(scan.place())?;
        Ok(None)
    }
}
