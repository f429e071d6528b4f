//! Takes run after run through the steps of a trace, several at once, in order and in bounded memory.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use datafusion::arrow::array::RecordBatch;
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryReservation};
use futures::TryStreamExt;
use futures::stream::BoxStream;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::areas::survey;
use super::cataloged;
use super::fill::fill;
use super::findings::Findings;
use super::memory::reserve_for_targets;
use super::output::Output;
use super::request::Request;
use super::rows::TracePart;
use super::run_traces::RunTraces;
use super::scans::{LevelChannels, RunScans};
use crate::base::error::{Error, Result};
use crate::question::by_run::{GatheredRun, Gatherer, Reader, RunPoints, WantedPoints};
use crate::scan::{Column, work_ahead};
use crate::study::Run;

/// The most bytes of traces in memory at once, less what a long list takes. A run that has more is read in several passes.
const MOST_BYTES: usize = 256 << 20;
/// About how many values of traces go into one batch.
const BATCH_CELLS: usize = 16_384;

/// Traces that are filled in one reading of a run.
struct Pass {
    traces: RunTraces,
    /// Until the traces are filled.
    scans: Option<Arc<RunScans>>,
    /// The run's points, if a study index has given them.
    points: Option<RecordBatch>,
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
    _of_targets: MemoryReservation,
}

impl Pipeline {
    pub(super) fn new(
        request: Arc<Request>,
        columns: Arc<[Column]>,
        reader: Reader,
        findings: Arc<Mutex<Findings>>,
    ) -> Result<Self> {
        let _of_targets = reserve_for_targets(reader.task.memory_pool(), request.targets.len(), request.memory())?;
        let most_bytes = reader.io.memory_within_limit(MOST_BYTES - (2 * request.memory()).min(MOST_BYTES / 2), 4);
        let free_bytes = Arc::new(Semaphore::new(most_bytes));
        Ok(Self { request, columns, reader, findings, most_bytes, free_bytes, _of_targets })
    }

    pub(super) fn stream(self, runs: Vec<Run>) -> BoxStream<'static, Result<RecordBatch>> {
        let threads = self.reader.partitions;
        let io = self.reader.io.clone();
        let depth = self.reader.depth(&runs, usize::MAX);
        let request = &self.request;
        let windows = request.targets.iter().map(|target| target.window(request.ms_level > 1)).collect();
        let wanted = WantedPoints::new(request.view(), request.asks_mobility(), windows);
        let groups = Gatherer { reader: self.reader.clone(), wanted, ms_level: Some(request.ms_level) }.stream(runs);
        let [gathering, planning, admitting, filling, writing] = std::array::repeat(Arc::new(self));

        let runs = work_ahead(&io, groups, 1, move |_, group| Arc::clone(&gathering).with_channels(group));
        let passes = work_ahead(&io, runs, depth, move |_, (run, channels)| Arc::clone(&planning).plan(run, channels));
        // Memory is given out in order, so the pass that is written next never waits for a later one.
        let admitted = passes.and_then(move |pass| Arc::clone(&admitting).admit(pass));
        let parts = work_ahead(&io, admitted, depth, move |_, admitted| Arc::clone(&filling).fill(admitted));
        work_ahead(&io, parts, 2 * threads, move |_, (admitted, part): (Arc<Admitted>, Range<usize>)| {
            let pipeline = Arc::clone(&writing);
            async move {
                let (request, traces) = (&*pipeline.request, &admitted.pass.traces);
                let batch = match request.output {
                    Output::Peaks(_) => survey(request, traces, part, &pipeline.columns)?,
                    Output::Scans { .. } => TracePart { request, traces, part }.batch(&pipeline.columns)?,
                };
                Ok((batch.num_rows() > 0).then_some(batch))
            }
        })
    }

    fn findings(&self) -> MutexGuard<'_, Findings> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A run whose points a study index has given need not be opened for its channels either.
    async fn with_channels(
        self: Arc<Self>,
        group: Vec<GatheredRun>,
    ) -> Result<Vec<(GatheredRun, Option<LevelChannels>)>> {
        let covered: Vec<Run> = group.iter().filter(|own| own.points.is_some()).map(|own| own.run.clone()).collect();
        let mut channels = cataloged::channels(&self.reader, &self.request, &covered).await;
        let with_channels = |own: GatheredRun| {
            let channels = channels.remove(&own.run.name);
            (own, channels)
        };
        Ok(group.into_iter().map(with_channels).collect())
    }

    async fn plan(
        self: Arc<Self>,
        gathered: GatheredRun,
        channels: Option<LevelChannels>,
    ) -> Result<Box<dyn Iterator<Item = Pass> + Send>> {
        let GatheredRun { run, points } = gathered;
        self.reader.metrics.runs.read.add(1);
        let channels = match channels {
            Some(channels) => channels,
            None => LevelChannels::load(&self.reader.io, &run, &self.request).await?,
        };
        let scans = Arc::new(RunScans::new(&self.reader, &run, channels, &self.request).await?);
        let points = points.map(RunPoints::in_order).transpose()?;
        let findings = scans.findings(&self.request);
        self.findings().merge(findings);
        let mut next_turn = 0;
        Ok(Box::new(std::iter::from_fn(move || {
            if next_turn == self.request.targets.len() {
                return None;
            }
            let traces;
            (traces, next_turn) = scans.lay_out(&self.request, next_turn, self.most_bytes);
            Some(Pass { traces, scans: Some(Arc::clone(&scans)), points: points.clone() })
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
            let points = admitted.pass.points.take();
            fill(&self.reader, &self.request, &scans, points.as_ref(), &mut admitted.pass.traces).await?;
        }
        let parts = admitted.pass.traces.parts(BATCH_CELLS);
        let admitted = Arc::new(admitted);
        Ok(parts.into_iter().map(|part| (Arc::clone(&admitted), part)).collect())
    }
}
