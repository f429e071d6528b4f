//! Takes run after run through the steps of a trace, several at once, in order and in bounded memory.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use datafusion::arrow::array::RecordBatch;
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryLimit, MemoryReservation};
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt, stream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::fill::Reader;
use super::findings::Findings;
use super::request::Request;
use super::rows::Rows;
use super::run_traces::RunTraces;
use super::scans::RunScans;
use super::srm;
use crate::error::{Error, Result};
use crate::scan::{Column, work_ahead};
use crate::study::Run;

/// The most bytes of traces in memory at once. A run that has more is read in several passes.
const MOST_BYTES: usize = 256 << 20;
/// About how many values of traces go into one batch.
const BATCH_CELLS: usize = 16_384;

/// Traces that are filled in one reading of a run.
struct Pass {
    traces: RunTraces,
    /// `None` for stored chromatograms, whose values are there already.
    scans: Option<Arc<RunScans>>,
}

/// A pass that has been given its memory.
struct Admitted {
    pass: Pass,
    _room: (OwnedSemaphorePermit, MemoryReservation),
}

/// One execution of a request.
pub(super) struct Pipeline {
    request: Arc<Request>,
    columns: Arc<[Column]>,
    reader: Reader,
    findings: Arc<Mutex<Findings>>,
    most_bytes: usize,
    /// Holds a permit for each free byte.
    free_bytes: Arc<Semaphore>,
}

impl Pipeline {
    pub(super) fn new(
        request: Arc<Request>,
        columns: Arc<[Column]>,
        reader: Reader,
        findings: Arc<Mutex<Findings>>,
    ) -> Self {
        let most_bytes = match reader.task.memory_pool().memory_limit() {
            MemoryLimit::Finite(limit) => MOST_BYTES.min(limit / 4),
            _ => MOST_BYTES,
        };
        Self { request, columns, reader, findings, most_bytes, free_bytes: Arc::new(Semaphore::new(most_bytes)) }
    }

    pub(super) fn stream(self, runs: Vec<Run>, threads: usize) -> BoxStream<'static, Result<RecordBatch>> {
        let io = self.reader.io.clone();
        let is_local = runs.iter().all(|run| run.archive.location.is_local());
        let depth = if is_local { threads + 1 } else { io.concurrency() };
        let [planning, admitting, filling, writing] = std::array::repeat(Arc::new(self));

        let runs = stream::iter(runs).map(Ok);
        let passes = work_ahead(&io, runs, depth, move |_, run| Arc::clone(&planning).plan(run));
        // Memory is given out in order, so the pass that is written next never waits for a later one.
        let admitted = passes.and_then(move |pass| Arc::clone(&admitting).admit(pass));
        let parts = work_ahead(&io, admitted, depth, move |_, admitted| Arc::clone(&filling).fill(admitted));
        work_ahead(&io, parts, 2 * threads, move |_, (admitted, part): (Arc<Admitted>, Range<usize>)| {
            let pipeline = Arc::clone(&writing);
            async move {
                let rows = Rows { request: &pipeline.request, traces: &admitted.pass.traces, part };
                let batch = rows.batch(&pipeline.columns)?;
                Ok((batch.num_rows() > 0).then_some(batch))
            }
        })
    }

    fn findings(&self) -> MutexGuard<'_, Findings> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn plan(self: Arc<Self>, run: Run) -> Result<Box<dyn Iterator<Item = Pass> + Send>> {
        self.reader.metrics.runs.read.add(1);
        let scans = Arc::new(RunScans::load(&self.reader.io, &run, &self.request).await?);
        let may_be_srm = scans.catalog.indexes.is_empty() || (self.request.ms_level == 2 && !scans.has_level);
        if may_be_srm && let Some((traces, findings)) = srm::traces(&self.reader, &run, &self.request).await? {
            self.findings().merge(findings);
            return Ok(Box::new(std::iter::once(Pass { traces, scans: None })));
        }
        let findings = scans.findings(&self.request);
        self.findings().merge(findings);
        let mut next_target = 0;
        Ok(Box::new(std::iter::from_fn(move || {
            if next_target == self.request.targets.len() {
                return None;
            }
            let traces;
            (traces, next_target) = scans.lay_out(&self.request, next_target, self.most_bytes);
            Some(Pass { traces, scans: Some(Arc::clone(&scans)) })
        })))
    }

    async fn admit(self: Arc<Self>, pass: Pass) -> Result<Admitted> {
        let bytes = pass.traces.memory(self.request.output.integration().is_some());
        let permit = Arc::clone(&self.free_bytes).acquire_many_owned(bytes.min(self.most_bytes) as u32).await;
        let permit = permit.map_err(|_| Error::Usage("the query was stopped".to_owned()))?;
        let reservation = MemoryConsumer::new("MzPeakTraces").register(self.reader.task.memory_pool());
        reservation.try_grow(bytes)?;
        Ok(Admitted { pass, _room: (permit, reservation) })
    }

    async fn fill(self: Arc<Self>, mut admitted: Admitted) -> Result<Vec<(Arc<Admitted>, Range<usize>)>> {
        if let Some(scans) = admitted.pass.scans.take() {
            self.reader.fill(&self.request, &scans, &mut admitted.pass.traces).await?;
        }
        let parts = admitted.pass.traces.parts(BATCH_CELLS);
        let admitted = Arc::new(admitted);
        Ok(parts.into_iter().map(|part| (Arc::clone(&admitted), part)).collect())
    }
}
