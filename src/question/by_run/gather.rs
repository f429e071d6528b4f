//! Takes the points of many runs at once from their study index, and hands them out run by run.
//!
//! The index has the points of all runs side by side. So the runs are taken in groups whose points fit in memory.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::compute::interleave_record_batch;
use datafusion::arrow::datatypes::{DataType, Float64Type, Int64Type};
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryReservation};
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt, stream};

use super::reader::{Reader, WantedPoints};
use crate::archive::{Entity, Kind};
use crate::base::error::Result;
use crate::base::portions::in_portions;
use crate::scan::{Column, Condition, Narrowing, Role, ScanSpec, SignalSource, StudyChoice, StudyReads};
use crate::study::Run;

/// The most that the points and the metadata of one group are expected to take.
const MOST_BYTES: usize = 192 << 20;
/// A point's columns, and its place in its run's list.
const POINT_BYTES: u64 = 40;

/// A run, and its points if a study index has given them.
pub(crate) struct GatheredRun {
    pub(crate) run: Run,
    pub(crate) points: Option<RunPoints>,
}

impl GatheredRun {
    pub(crate) fn without_points(runs: Vec<Run>) -> BoxStream<'static, Result<Self>> {
        stream::iter(runs).map(|run| Ok(Self { run, points: None })).boxed()
    }
}

/// The points of a group, as they came.
struct GroupPoints {
    /// The index, the m/z and the arrays.
    batches: Vec<RecordBatch>,
    _memory: MemoryReservation,
}

/// Where one run's points are among those of its group.
pub(crate) struct RunPoints {
    group: Arc<GroupPoints>,
    /// Batches and rows.
    places: Vec<(u32, u32)>,
}

impl RunPoints {
    /// The points by spectrum and m/z, as an archive has them, so that their sums come out the same.
    pub(crate) fn in_order(self) -> Result<RecordBatch> {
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

/// Gathers for one query.
pub(crate) struct Gatherer {
    pub(crate) reader: Reader,
    pub(crate) wanted: WantedPoints,
    /// If the points of only one level are wanted.
    pub(crate) ms_level: Option<i64>,
}

/// Runs that follow one another.
enum Group {
    Together(Vec<Run>),
    OneByOne(Vec<Run>),
}

impl Gatherer {
    /// `runs` in their order, a group at a time. The next group is gathered when it is asked for.
    pub(crate) fn stream(self, runs: Vec<Run>) -> BoxStream<'static, Result<Vec<GatheredRun>>> {
        let groups = async move {
            let groups = self.groups(runs).await;
            let gatherer = Arc::new(self);
            stream::iter(groups).then(move |group| Arc::clone(&gatherer).gather(group))
        };
        stream::once(groups).flatten().boxed()
    }

    pub(crate) fn run_by_run(self, runs: Vec<Run>) -> BoxStream<'static, Result<GatheredRun>> {
        self.stream(runs).map_ok(|group| stream::iter(group).map(Ok)).try_flatten().boxed()
    }

    fn conditions(&self) -> Vec<Condition> {
        self.ms_level.map(|level| Condition::on_level(Some(level))).into_iter().collect()
    }

    /// The scan of `runs`, and what study indexes would give it.
    async fn choose(&self, runs: Vec<Run>) -> (ScanSpec, StudyReads) {
        let Self { reader, wanted, .. } = self;
        let mut columns = wanted.columns();
        columns.push(Column::new("run", DataType::Utf8, Role::Run));
        let mut spec = ScanSpec::new(wanted.view, runs, columns, reader.partitions, u64::MAX);
        if reader.io.options.pruning {
            spec.predicate.axis = wanted.windows.clone();
        }
        let conditions = self.conditions();
        let narrowing = Narrowing::to_windows(&spec.predicate.axis);
        let choice = StudyChoice { spec: &spec, conditions: &conditions, narrowing: &narrowing };
        let reads = choice.reads(&reader.io).await;
        (spec, reads)
    }

    async fn groups(&self, runs: Vec<Run>) -> Vec<Group> {
        let (ScanSpec { runs, .. }, reads) = self.choose(runs).await;
        if reads.runs() == 0 {
            return vec![Group::OneByOne(runs)];
        }
        let points = |run: &Run| run.cataloged.as_ref().map_or(0, |run| run.entry().points);
        let covered_points: u64 = reads.covered().map(|place| points(&runs[place])).sum();
        let wanted_share = reads.points as f64 / covered_points.max(1) as f64;
        let most = self.reader.io.memory_within_limit(MOST_BYTES, 8) as u64;
        let bytes = |run: &Run| {
            let metadata = run.archive.member_size(Entity::Spectrum, Kind::Metadata);
            (points(run) as f64 * wanted_share) as u64 * POINT_BYTES + metadata / 8
        };
        let group = |runs: Vec<Run>| if bytes(&runs[0]) > most { Group::OneByOne(runs) } else { Group::Together(runs) };
        in_portions(runs, most, bytes).into_iter().map(group).collect()
    }

    async fn gather(self: Arc<Self>, group: Group) -> Result<Vec<GatheredRun>> {
        let mut points = HashMap::new();
        let runs = match group {
            Group::OneByOne(runs) => runs,
            Group::Together(runs) => {
                let (mut spec, reads) = self.choose(runs.clone()).await;
                spec.shares.iter_mut().for_each(Vec::clear);
                let covered: Vec<Run> = reads.covered().map(|place| runs[place].clone()).collect();
                points = self.points(spec, reads, &covered).await?;
                runs
            }
        };
        Ok(runs.into_iter().map(|run| GatheredRun { points: points.remove(&run.name), run }).collect())
    }

    /// By the names of `runs`. A run is left out if there is no memory for its group.
    async fn points(&self, spec: ScanSpec, reads: StudyReads, runs: &[Run]) -> Result<HashMap<String, RunPoints>> {
        let Reader { task, io, metrics, .. } = &self.reader;
        let memory = MemoryConsumer::new("MzPeakGatheredPoints").register(task.memory_pool());
        let mut batches = vec![RecordBatch::new_empty(Column::schema(&spec.columns[..spec.columns.len() - 1]))];
        let mut places: HashMap<&str, Vec<(u32, u32)>> = runs.iter().map(|run| (&*run.name, Vec::new())).collect();
        let mut scan = SignalSource::on_behalf(io, spec, self.conditions(), metrics, reads)?.merged(task);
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
}
