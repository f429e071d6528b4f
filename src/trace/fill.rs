//! Sums the points of one run into its traces, in one pass.

use std::ops::Range;

use datafusion::arrow::array::{Array, AsArray, RecordBatch};
use datafusion::arrow::datatypes::{Float64Type, Int64Type};

use super::request::{Limits, Request};
use super::run_traces::RunTraces;
use super::scans::RunScans;
use crate::by_run::{Reader, WantedPoints};
use crate::error::Result;
use crate::scan::{SortedKeys, Window};

/// `gathered` are the run's points, if a study index has given them.
pub(super) async fn fill(
    reader: &Reader,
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
    let windows = targets.list.iter().map(|target| target.window).collect();
    let wanted = WantedPoints::new(request.view(), scans.reads_mobility, windows);
    let spectra = wanted_spectra(traces);
    reader.each_batch(&scans.run, &wanted, spectra, |points| add_points(points, scans, &targets, traces)).await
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
