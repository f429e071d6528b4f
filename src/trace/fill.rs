//! Sums the points of one run into its traces, in one pass.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{Array, AsArray, Int64Array, RecordBatch};
use datafusion::arrow::datatypes::{DataType, Float64Type, Int64Type};
use datafusion::execution::TaskContext;
use datafusion::physical_expr::expressions::{InListExpr, col};
use futures::TryStreamExt;

use super::request::{Limits, Request};
use super::run_traces::RunTraces;
use super::scans::RunScans;
use crate::archive::Entity;
use crate::error::Result;
use crate::scan::{
    Column, Condition, Role, ScanMetrics, ScanSpec, SortedKeys, StudyReads, View, Window, Windows, read_where,
};
use crate::store::Io;
use crate::study::Run;

/// Reads chosen points of one run at a time, for one query.
#[derive(Clone)]
pub(super) struct Reader {
    pub(super) task: Arc<TaskContext>,
    pub(super) io: Io,
    pub(super) metrics: ScanMetrics,
    /// How many partitions may share one run.
    pub(super) partitions: usize,
}

impl Reader {
    /// Visits batches of the index, the axis and `arrays`, for the spectra or chromatograms `indexes`.
    pub(super) async fn each_batch(
        &self,
        run: &Run,
        view: View,
        arrays: &[&str],
        (indexes, windows): (Vec<i64>, Windows),
        mut visit: impl FnMut(&RecordBatch),
    ) -> Result {
        if indexes.is_empty() {
            return Ok(());
        }
        let columns = point_columns(view, arrays);
        let schema = Column::schema(&columns);
        let listed = Arc::new(Int64Array::from(indexes));
        let is_listed = InListExpr::try_new_from_array(col("index", &schema)?, listed, false, &schema)?;
        let least_share = self.task.session_config().options().optimizer.repartition_file_min_size as u64;
        let mut spec = ScanSpec::new(view, vec![run.clone()], columns, self.partitions, least_share);
        let mut conditions = Vec::new();
        if self.io.options.pruning {
            conditions.push(Condition::for_pruning(Arc::new(is_listed), &spec.columns)?);
            spec.predicate.excludes_zeros = view.entity() == Entity::Spectrum;
            spec.predicate.axis = windows;
        }
        let mut batches =
            read_where(Arc::clone(&self.task), &self.io, spec, conditions, &self.metrics, StudyReads::default())?;
        while let Some(batch) = batches.try_next().await? {
            visit(&batch);
        }
        Ok(())
    }

    /// `gathered` are the run's points, if a study index has given them.
    pub(super) async fn fill(
        &self,
        request: &Request,
        scans: &RunScans,
        gathered: Option<&RecordBatch>,
        traces: &mut RunTraces,
    ) -> Result {
        let targets = TargetWindows::new(request, traces);
        traces.intensities = vec![0.0; traces.cells()];
        if request.output.integration().is_some() {
            traces.ppm_errors = vec![0.0; traces.cells()];
        }
        if let Some(points) = gathered {
            add_points(points, scans, &targets, traces);
            return Ok(());
        }
        let wanted = (wanted_spectra(traces), targets.list.iter().map(|target| target.window).collect());
        let add = |points: &RecordBatch| add_points(points, scans, &targets, traces);
        self.each_batch(&scans.run, request.view(), arrays(scans.reads_mobility), wanted, add).await
    }
}

pub(super) fn arrays(reads_mobility: bool) -> &'static [&'static str] {
    if reads_mobility { &["intensity", "ion_mobility"] } else { &["intensity"] }
}

/// The index, the axis and `arrays`.
pub(super) fn point_columns(view: View, arrays: &[&str]) -> Vec<Column> {
    let mut columns = vec![
        Column::new("index", DataType::Int64, Role::Index),
        Column::new(view.entity().axis().0, DataType::Float64, Role::Axis),
    ];
    columns.extend(arrays.iter().map(|name| Column::new(name, DataType::Float64, Role::Array)));
    columns
}

/// The spectra from each channel's first scan that a trace has to its last.
fn wanted_spectra(traces: &RunTraces) -> Vec<i64> {
    let mut hulls: Vec<Option<Range<usize>>> = vec![None; traces.channels.len()];
    for trace in traces.traces.iter().filter(|trace| !trace.scans.is_empty()) {
        let hull = hulls[trace.channel].get_or_insert(trace.scans.clone());
        *hull = hull.start.min(trace.scans.start)..hull.end.max(trace.scans.end);
    }
    let spectra = traces.channels.iter().zip(hulls).filter_map(|(channel, hull)| Some(&channel.spectra[hull?]));
    spectra.flatten().copied().collect()
}

/// What a point must meet to count for one target.
struct TargetWindow {
    mz: f64,
    window: Window,
    /// The highest end of this window and of those before it.
    reach: f64,
    mobility: Limits,
    traces: Range<usize>,
}

/// The windows of the targets, by their lower ends. They may overlap.
struct TargetWindows {
    list: Vec<TargetWindow>,
    lows: SortedKeys,
}

impl TargetWindows {
    fn new(request: &Request, traces: &RunTraces) -> Self {
        let mut list = Vec::new();
        let mut start = 0;
        for of_target in traces.traces.chunk_by(|a, b| a.target == b.target) {
            let target = &request.targets[of_target[0].target];
            let window = target.window(traces.uses_products);
            list.push(TargetWindow {
                mz: target.mz(traces.uses_products),
                window,
                reach: window.high,
                mobility: target.mobility,
                traces: start..start + of_target.len(),
            });
            start += of_target.len();
        }
        list.sort_by(|a, b| a.window.low.total_cmp(&b.window.low));
        for at in 1..list.len() {
            list[at].reach = list[at].reach.max(list[at - 1].reach);
        }
        Self { lows: SortedKeys::new(list.iter().map(|target| target.window.low).collect()), list }
    }

    fn holding(&self, mz: f64) -> impl Iterator<Item = &TargetWindow> {
        let begun = self.list[..self.lows.count_below(mz.next_up())].iter().rev();
        begun.take_while(move |target| mz <= target.reach).filter(move |target| mz <= target.window.high)
    }
}

fn add_points(points: &RecordBatch, scans: &RunScans, targets: &TargetWindows, out: &mut RunTraces) {
    let spectra = points.column(0).as_primitive::<Int64Type>().values();
    let mz = points.column(1).as_primitive::<Float64Type>().values();
    let intensities = points.column(2).as_primitive::<Float64Type>();
    let mobilities = points.columns().get(3).map(AsArray::as_primitive::<Float64Type>);
    let mut place = None;
    for (row, intensity) in intensities.iter().enumerate() {
        if row == 0 || spectra[row] != spectra[row - 1] {
            place = scans.place_of(spectra[row]);
        }
        let (Some(place), Some(intensity)) = (place, intensity) else { continue };
        let mobility = mobilities.filter(|values| values.is_valid(row)).map_or(f64::NAN, |values| values.value(row));
        for target in targets.holding(mz[row]).filter(|target| !target.mobility.excludes(mobility)) {
            let traces = &out.traces[target.traces.clone()];
            let Ok(at) = traces.binary_search_by_key(&(place.channel as usize), |trace| trace.channel) else {
                continue;
            };
            if !traces[at].scans.contains(&(place.scan as usize)) {
                continue;
            }
            let cell = traces[at].offset + place.scan as usize - traces[at].scans.start;
            out.intensities[cell] += intensity;
            if let Some(mean) = out.ppm_errors.get_mut(cell)
                && out.intensities[cell] != 0.0
            {
                let error = (mz[row] - target.mz) / target.mz * 1e6;
                *mean += ((error - f64::from(*mean)) * intensity / out.intensities[cell]) as f32;
            }
        }
    }
}
