//! Takes the points and scans of many runs at once from their study index, and hands them out run by run.
//!
//! The index has the points of all runs side by side, and traces are made a run at a time. So the runs are taken in
//! groups whose points fit in memory.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::compute::interleave_record_batch;
use datafusion::arrow::datatypes::{DataType, Float64Type, Int64Type};
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryReservation};
use futures::TryStreamExt;

use super::fill::{Reader, arrays, point_columns};
use super::request::Request;
use super::scans::LevelChannels;
use crate::archive::{ChannelSpectra, Entity, Kind};
use crate::error::Result;
use crate::index::study::{Content, ignored};
use crate::portions::in_portions;
use crate::scan::{Column, Condition, Role, ScanSpec, StudyChoice, StudyReads, read_where};
use crate::study::{Block, BlockSearch, Run};

/// The most that the points and scans of one group are expected to take.
const MOST_BYTES: usize = 192 << 20;
/// A point's columns, and its place in its run's list.
const POINT_BYTES: u64 = 40;

/// A run, and what a study index has given of it.
pub(super) struct GatheredRun {
    pub(super) run: Run,
    pub(super) channels: Option<LevelChannels>,
    pub(super) points: Option<RunPoints>,
}

impl GatheredRun {
    fn bare(run: Run) -> Self {
        Self { run, channels: None, points: None }
    }
}

/// The points of a group, as they came.
struct GroupPoints {
    /// With the columns of [`point_columns`].
    batches: Vec<RecordBatch>,
    _memory: MemoryReservation,
}

/// Where one run's points are among those of its group.
pub(super) struct RunPoints {
    group: Arc<GroupPoints>,
    /// Batches and rows.
    places: Vec<(u32, u32)>,
}

impl RunPoints {
    /// The points by spectrum and m/z, as an archive has them, so that their sums come out the same.
    pub(super) fn in_order(self) -> Result<RecordBatch> {
        let batches: Vec<&RecordBatch> = self.group.batches.iter().collect();
        let keyed = |&(batch, row): &(u32, u32)| {
            let place = (batch as usize, row as usize);
            let spectrum = batches[place.0].column(0).as_primitive::<Int64Type>().value(place.1);
            (spectrum, batches[place.0].column(1).as_primitive::<Float64Type>().value(place.1), place)
        };
        let mut points: Vec<_> = self.places.iter().map(keyed).collect();
        points.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let places: Vec<(usize, usize)> = points.into_iter().map(|(_, _, place)| place).collect();
        Ok(interleave_record_batch(&batches, &places)?)
    }
}

/// Gathers for one request.
#[derive(Clone)]
pub(super) struct Gatherer {
    pub(super) reader: Reader,
    pub(super) request: Arc<Request>,
}

/// Runs that follow one another.
pub(super) enum Group {
    Together(Vec<Run>),
    OneByOne(Vec<Run>),
}

impl Gatherer {
    fn conditions(&self) -> Vec<Condition> {
        vec![Condition::on_level(Some(self.request.ms_level))]
    }

    /// The scan of `runs`, and what study indexes would give it.
    async fn choose(&self, runs: Vec<Run>) -> (ScanSpec, StudyReads) {
        let Self { reader, request } = self;
        let mut columns = point_columns(request.view(), arrays(request.asks_mobility()));
        columns.push(Column::new("run", DataType::Utf8, Role::Run));
        let mut spec = ScanSpec::new(request.view(), runs, columns, reader.partitions, u64::MAX);
        if reader.io.options.pruning {
            spec.predicate.axis = request.targets.iter().map(|target| target.window(request.ms_level > 1)).collect();
        }
        let conditions = self.conditions();
        let choice = StudyChoice {
            spec: &spec,
            conditions: &conditions,
            windows: &spec.predicate.axis,
            metrics: &reader.metrics,
        };
        let reads = choice.reads(&reader.io).await;
        (spec, reads)
    }

    pub(super) async fn groups(&self, runs: Vec<Run>) -> Vec<Group> {
        let (ScanSpec { runs, .. }, reads) = self.choose(runs).await;
        if reads.runs() == 0 {
            return vec![Group::OneByOne(runs)];
        }
        let points = |run: &Run| run.cataloged.as_ref().map_or(0, |run| run.entry().points);
        let covered = reads.segments.iter().flat_map(|segment| segment.iter());
        let wanted_share =
            reads.points as f64 / covered.map(|&(_, place)| points(&runs[place])).sum::<u64>().max(1) as f64;
        let most = self.reader.io.memory_within_limit(MOST_BYTES, 8) as u64;
        let bytes = |run: &Run| (points(run) as f64 * wanted_share) as u64 * POINT_BYTES + metadata_size(run) / 8;
        let group = |runs: Vec<Run>| if bytes(&runs[0]) > most { Group::OneByOne(runs) } else { Group::Together(runs) };
        in_portions(runs, most, bytes).into_iter().map(group).collect()
    }

    pub(super) async fn gather(&self, group: Group) -> Result<Vec<GatheredRun>> {
        let runs = match group {
            Group::OneByOne(runs) => return Ok(runs.into_iter().map(GatheredRun::bare).collect()),
            Group::Together(runs) => runs,
        };
        let mut gathered: Vec<GatheredRun> = runs.iter().cloned().map(GatheredRun::bare).collect();
        let (mut spec, reads) = self.choose(runs).await;
        let covered = reads.segments.iter().flat_map(|segment| segment.iter());
        let covered: Vec<Run> = covered.map(|&(_, place)| spec.runs[place].clone()).collect();
        if covered.is_empty() {
            return Ok(gathered);
        }
        spec.shares.iter_mut().for_each(Vec::clear);
        let (points, mut channels) = tokio::join!(self.points(spec, reads, &covered), self.channels(&covered));
        let mut points = points?;
        for own in &mut gathered {
            own.points = points.remove(&own.run.name);
            own.channels = channels.remove(&own.run.name);
        }
        Ok(gathered)
    }

    /// By the names of `runs`. A run is left out if there is no memory for its group.
    async fn points(&self, spec: ScanSpec, reads: StudyReads, runs: &[Run]) -> Result<HashMap<String, RunPoints>> {
        let Reader { task, io, metrics, .. } = &self.reader;
        let memory = MemoryConsumer::new("MzPeakTraces").register(task.memory_pool());
        let mut batches = vec![RecordBatch::new_empty(Column::schema(&spec.columns[..spec.columns.len() - 1]))];
        let mut places: HashMap<&str, Vec<(u32, u32)>> = runs.iter().map(|run| (&*run.name, Vec::new())).collect();
        let mut scan = read_where(Arc::clone(task), io, spec, self.conditions(), metrics, reads)?;
        while let Some(mut batch) = scan.try_next().await? {
            let names = batch.remove_column(batch.num_columns() - 1);
            let names = names.as_string::<i32>();
            if memory.try_grow(batch.num_rows() * POINT_BYTES as usize).is_err() {
                return Ok(HashMap::new());
            }
            let mut row = 0;
            while row < batch.num_rows() {
                let name = names.value(row);
                let end = (row..batch.num_rows()).find(|&next| names.value(next) != name).unwrap_or(batch.num_rows());
                if let Some(places) = places.get_mut(name) {
                    places.extend((row..end).map(|row| (batches.len() as u32, row as u32)));
                }
                row = end;
            }
            batches.push(batch);
        }
        let group = Arc::new(GroupPoints { batches, _memory: memory });
        let own = |(name, places): (&str, _)| (name.to_owned(), RunPoints { group: Arc::clone(&group), places });
        Ok(places.into_iter().map(own).collect())
    }

    /// By the names of `runs`. A run is left out if its archive is to be read.
    async fn channels(&self, runs: &[Run]) -> HashMap<String, LevelChannels> {
        let search = BlockSearch {
            content: Content::Channels,
            columns: &ChannelSpectra::COLUMNS,
            precursors: None,
            archive_bytes: &metadata_size,
        };
        let mut channels = HashMap::new();
        for block in search.plan(&self.reader.io, runs).await.0 {
            match self.channels_in(&block).await {
                Ok(of_runs) => channels.extend(block.runs.into_iter().map(|run| run.name).zip(of_runs)),
                Err(fault) => self.reader.metrics.warn(ignored(&fault)),
            }
        }
        channels
    }

    async fn channels_in(&self, block: &Block) -> Result<Vec<LevelChannels>> {
        let mut of_runs: Vec<LevelChannels> = block.runs.iter().map(|_| LevelChannels::NONE).collect();
        for rows in block.read(&self.reader.io, 1024).await? {
            let rows = rows?;
            let channels = ChannelSpectra::of_rows(|name, ty| rows.column(name, ty))?;
            for (&run, channel) in rows.runs.values().iter().zip(channels) {
                of_runs[run as usize].add(channel, &self.request);
            }
        }
        Ok(of_runs)
    }
}

fn metadata_size(run: &Run) -> u64 {
    run.archive.member_size(Entity::Spectrum, Kind::Metadata)
}
