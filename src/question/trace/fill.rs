//! Sums the points of one run into its traces, in one pass.

use std::ops::Range;

use datafusion::arrow::array::{Array, AsArray, RecordBatch};
use datafusion::arrow::datatypes::{Float64Type, Int64Type};

use super::limits::Limits;
use super::request::Request;
use super::run_traces::RunTraces;
use super::scans::{RunScans, ScanPlace};
use crate::base::error::Result;
use crate::question::by_run::{Reader, WantedPoints};
use crate::scan::{OverlappingWindows, Window};

/// `gathered` are the run's points, if a study index has given them.
pub(super) async fn fill(
    reader: &Reader,
    request: &Request,
    scans: &RunScans,
    gathered: Option<&RecordBatch>,
    traces: &mut RunTraces,
) -> Result {
    let targets = target_windows(request, traces);
    let windows = targets.iter().map(|(window, _)| *window).collect();
    let targets = OverlappingWindows::new(targets);
    traces.intensities = vec![0.0; traces.cells()];
    for trace in &traces.traces {
        if let Some(stored) = &traces.channels[trace.channel].stored {
            traces.intensities[trace.cells()].copy_from_slice(&stored[trace.scans.clone()]);
        }
    }
    if request.output.integration().is_some() {
        traces.ppm_errors = vec![0.0; traces.cells()];
    }
    if let Some(points) = gathered {
        add_points(points, scans, &targets, traces);
        return Ok(());
    }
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
    let spectra = traces.channels.iter().zip(hulls).filter_map(|(channel, hull)| channel.spectra.get(hull?));
    let mut spectra: Vec<i64> = spectra.flatten().copied().collect();
    // A multiplexed scan is in several channels.
    spectra.sort_unstable();
    spectra.dedup();
    spectra
}

/// A target, as far as a point in its window needs it.
struct TracedTarget {
    mz: f64,
    mobility: Limits,
    traces: Range<usize>,
}

fn target_windows(request: &Request, traces: &RunTraces) -> Vec<(Window, TracedTarget)> {
    let mut windows = Vec::new();
    let mut start = 0;
    for of_target in traces.traces.chunk_by(|a, b| a.target == b.target) {
        let target = &request.targets[of_target[0].target];
        let traced = TracedTarget {
            mz: target.mz(request.ms_level > 1),
            mobility: target.mobility,
            traces: start..start + of_target.len(),
        };
        windows.push((target.window(request.ms_level > 1), traced));
        start += of_target.len();
    }
    windows
}

fn add_points(points: &RecordBatch, scans: &RunScans, targets: &OverlappingWindows<TracedTarget>, out: &mut RunTraces) {
    let spectra = points.column(0).as_primitive::<Int64Type>().values();
    let mz = points.column(1).as_primitive::<Float64Type>().values();
    let intensities = points.column(2).as_primitive::<Float64Type>();
    let mobilities = points.columns().get(3).map(AsArray::as_primitive::<Float64Type>);
    let mut places = &[][..];
    for (row, intensity) in intensities.iter().enumerate() {
        if row == 0 || spectra[row] != spectra[row - 1] {
            places = scans.places_of(spectra[row]);
        }
        let Some(intensity) = intensity else { continue };
        let mobility = mobilities.filter(|values| values.is_valid(row)).map_or(f64::NAN, |values| values.value(row));
        for &(_, place) in places {
            targets.each_holding(mz[row], |target| {
                if !target.mobility.excludes(mobility) {
                    add_point(out, target, place, mz[row], intensity);
                }
            });
        }
    }
}

#[inline]
fn add_point(out: &mut RunTraces, target: &TracedTarget, place: ScanPlace, mz: f64, intensity: f64) {
    let traces = &out.traces[target.traces.clone()];
    let Ok(at) = traces.binary_search_by_key(&(place.channel as usize), |trace| trace.channel) else { return };
    if !traces[at].scans.contains(&(place.scan as usize)) {
        return;
    }
    let cell = traces[at].offset + place.scan as usize - traces[at].scans.start;
    out.intensities[cell] += intensity;
    if let Some(mean) = out.ppm_errors.get_mut(cell)
        && out.intensities[cell] != 0.0
    {
        let error = (mz - target.mz) / target.mz * 1e6;
        *mean += ((error - f64::from(*mean)) * intensity / out.intensities[cell]) as f32;
    }
}
