//! The rows that `xic` and `quantify` give of some traces.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, Int64Builder, ListArray, NullBufferBuilder, RecordBatch,
    StringArray,
};
use datafusion::arrow::buffer::{Buffer, OffsetBuffer};
use datafusion::arrow::datatypes::Float64Type;

use super::output::{Integration, Output};
use super::request::{Request, Sought};
use super::run_traces::{RunTraces, Trace};
use crate::base::error::{Result, bad_usage};
use crate::method::peak::{self, Peak};
use crate::scan::{Column, batch};

/// Consecutive rows of one trace.
struct TraceRows<'a> {
    trace: &'a Trace,
    /// Of the trace's scans, counted from its first. A row of `quantify` counts as one.
    rows: Range<usize>,
}

/// Some of a run's traces, on their way into a batch.
pub(super) struct Rows<'a> {
    pub(super) request: &'a Request,
    pub(super) traces: &'a RunTraces,
    pub(super) part: Range<usize>,
}

impl<'a> Rows<'a> {
    pub(super) fn batch(&self, columns: &[Column]) -> Result<RecordBatch> {
        let traces = &self.traces.traces[self.part.clone()];
        let mut peaks = Vec::new();
        let mut rows = Vec::new();
        if let Some(integration) = self.request.output.integration() {
            peaks.extend(traces.iter().map(|trace| self.quantify(trace, integration, columns)));
            rows.extend(traces.iter().map(|trace| TraceRows { trace, rows: 0..1 }));
        } else {
            traces.chunk_by(|a, b| a.target == b.target).for_each(|of_target| self.in_time_order(of_target, &mut rows));
        }
        let count = rows.iter().map(|part| part.rows.len()).sum();
        let array = |column: &Column| match self.of_trace(column.name(), &rows, count)? {
            Some(array) => Ok(array),
            None if peaks.is_empty() => Ok(self.of_scans(column.name(), &rows, count)),
            None => Ok(of_peaks(column.name(), &peaks)),
        };
        batch(columns, columns.iter().map(array).collect::<Result<_>>()?, count)
    }

    fn target(&self, trace: &Trace) -> &'a Sought {
        &self.request.targets[trace.target]
    }

    fn times(&self, trace: &Trace) -> &'a [f64] {
        &self.traces.channels[trace.channel].times[trace.scans.clone()]
    }

    /// The scans of a trace, but for those outside the target's range of ion mobility.
    fn scans(&self, trace: &'a Trace) -> impl Iterator<Item = usize> {
        let mobility = &self.traces.channels[trace.channel].mobility;
        let range = self.target(trace).mobility;
        (0..trace.scans.len())
            .filter(move |scan| !mobility.get(trace.scans.start + scan).is_some_and(|&value| range.excludes(value)))
    }

    /// Appends the scans of one target's traces, by time and then by index.
    fn in_time_order(&self, traces: &'a [Trace], out: &mut Vec<TraceRows<'a>>) {
        if let [trace] = traces
            && self.traces.channels[trace.channel].mobility.is_empty()
        {
            return out.push(TraceRows { trace, rows: 0..trace.scans.len() });
        }
        let mut rows = Vec::new();
        for trace in traces {
            rows.extend(self.scans(trace).map(|scan| TraceRows { trace, rows: scan..scan + 1 }));
        }
        let time = |row: &TraceRows| self.times(row.trace)[row.rows.start];
        let index = |row: &TraceRows| {
            self.traces.channels[row.trace.channel].spectra.get(row.trace.scans.start + row.rows.start)
        };
        rows.sort_by(|a, b| time(a).total_cmp(&time(b)).then_with(|| index(a).cmp(&index(b))));
        // A multiplexed scan may see a target in two of its windows.
        if self.request.output.hides_channels() {
            rows.dedup_by(|a, b| index(a).is_some() && index(a) == index(b));
        }
        out.extend(rows);
    }

    /// The columns that have one value for a whole trace, and [`Output::ROW`].
    fn of_trace(&self, name: &str, rows: &[TraceRows], count: usize) -> Result<Option<ArrayRef>> {
        let each = || rows.iter().map(|part| (part.trace, part.rows.len()));
        let label = |trace: &Trace| self.traces.channels[trace.channel].label.as_str();
        let mz = |trace: &Trace| self.target(trace).mz(self.traces.channels[trace.channel].uses_products);
        Ok(Some(match name {
            "run" => repeated_texts([(self.traces.run.as_str(), count)].into_iter(), count)?,
            "name" => repeated_texts(each().map(|(trace, rows)| (self.target(trace).name.as_str(), rows)), count)?,
            "channel" => repeated_texts(each().map(|(trace, rows)| (label(trace), rows)), count)?,
            "mz" => Arc::new(Float64Array::from(repeated(each().map(|(trace, rows)| (mz(trace), rows)), count))),
            Output::TARGET => {
                Arc::new(Int64Array::from(repeated(each().map(|(trace, rows)| (trace.target as i64, rows)), count)))
            }
            Output::ACQUIRED => {
                Arc::new(BooleanArray::from(repeated(each().map(|(trace, rows)| (trace.is_acquired, rows)), count)))
            }
            Output::ROW => {
                // No part has 2^32 rows, and each begins with a later target than the one before.
                let first = (self.traces.traces[self.part.start].target as i64) << 32;
                Arc::new(Int64Array::from_iter_values(first..first + count as i64))
            }
            _ => return Ok(None),
        }))
    }

    fn of_scans(&self, name: &str, rows: &[TraceRows], count: usize) -> ArrayRef {
        if name == "spectrum_index" {
            let mut indexes = Int64Builder::with_capacity(count);
            for part in rows {
                let channel = &self.traces.channels[part.trace.channel];
                match channel.stored {
                    Some(_) => indexes.append_nulls(part.rows.len()),
                    None => indexes.append_slice(&channel.spectra[part.trace.scans.clone()][part.rows.clone()]),
                }
            }
            return Arc::new(indexes.finish());
        }
        let mut values = Vec::with_capacity(count);
        for part in rows {
            let all =
                if name == "time" { self.times(part.trace) } else { &self.traces.intensities[part.trace.cells()] };
            values.extend_from_slice(&all[part.rows.clone()]);
        }
        let mut nulls = NullBufferBuilder::new(count);
        if name == "time" && values.iter().fold(false, |any, time| any | time.is_nan()) {
            values.iter().for_each(|time| nulls.append(!time.is_nan()));
        }
        Arc::new(Float64Array::new(values.into(), nulls.finish()))
    }

    fn quantify(&self, trace: &'a Trace, integration: Integration, columns: &[Column]) -> Measured {
        let target = self.target(trace);
        let curve = self.curve(trace);
        let search = target.search.part_of(&curve.times);
        let bounds = match integration {
            Integration::Range => search,
            Integration::Peak => {
                let extent = target.extent.part_of(&curve.times);
                peak::find(&curve.intensities, search)
                    .map_or(0..0, |bounds| bounds.start.max(extent.start)..bounds.end.min(extent.end))
            }
        };
        let intensities = &curve.intensities[bounds.clone()];
        let peak = Peak::measure(&curve.times[bounds.clone()], intensities);
        let has_errors = peak.is_some() && self.traces.channels[trace.channel].stored.is_none();
        let ppm_error = curve.weighted_errors[bounds.clone()].iter().sum::<f64>() / intensities.iter().sum::<f64>();
        Measured {
            scans: if peak.is_some() { bounds.len() } else { 0 },
            ppm_error: has_errors.then_some(ppm_error),
            curve: if columns.iter().any(|column| column.name() == Output::TRACE[0]) {
                curve
            } else {
                Curve::default()
            },
            peak,
        }
    }

    /// Scans of one time, such as the mobility scans of a frame, are summed. Those of no known time are left out.
    fn curve(&self, trace: &'a Trace) -> Curve {
        let times = self.times(trace);
        let intensities = &self.traces.intensities[trace.cells()];
        let errors = self.traces.ppm_errors.get(trace.cells()).unwrap_or_default();
        let room = || Vec::with_capacity(times.len());
        let mut curve = Curve { times: room(), intensities: room(), weighted_errors: room() };
        for scan in self.scans(trace).filter(|&scan| !times[scan].is_nan()) {
            let error = errors.get(scan).map_or(0.0, |&error| f64::from(error) * intensities[scan]);
            if curve.times.last() == Some(&times[scan]) {
                let last = curve.times.len() - 1;
                curve.intensities[last] += intensities[scan];
                curve.weighted_errors[last] += error;
            } else {
                curve.times.push(times[scan]);
                curve.intensities.push(intensities[scan]);
                curve.weighted_errors.push(error);
            }
        }
        curve
    }
}

/// A trace with one value for each time.
#[derive(Default)]
struct Curve {
    times: Vec<f64>,
    intensities: Vec<f64>,
    /// The error in ppm times the intensity.
    weighted_errors: Vec<f64>,
}

/// One row of `quantify`.
struct Measured {
    peak: Option<Peak>,
    scans: usize,
    ppm_error: Option<f64>,
    /// Empty unless it is asked for.
    curve: Curve,
}

fn of_peaks(name: &str, rows: &[Measured]) -> ArrayRef {
    let numbers =
        |value: fn(&Measured) -> Option<f64>| Arc::new(rows.iter().map(value).collect::<Float64Array>()) as ArrayRef;
    let lists = |values: fn(&Curve) -> &Vec<f64>| {
        let lists = rows.iter().map(|row| Some(values(&row.curve).iter().copied().map(Some)));
        Arc::new(ListArray::from_iter_primitive::<Float64Type, _, _>(lists)) as ArrayRef
    };
    match name {
        "apex_time" => numbers(|row| Some(row.peak?.apex_time)),
        "height" => numbers(|row| Some(row.peak.map_or(0.0, |peak| peak.height))),
        "area" => numbers(|row| Some(row.peak.map_or(0.0, |peak| peak.area))),
        "start_time" => numbers(|row| Some(row.peak?.start_time)),
        "end_time" => numbers(|row| Some(row.peak?.end_time)),
        "fwhm" => numbers(|row| row.peak?.fwhm),
        "ppm_error" => numbers(|row| row.ppm_error),
        "scans" => Arc::new(Int64Array::from_iter_values(rows.iter().map(|row| row.scans as i64))),
        _ if name == Output::TRACE[0] => lists(|curve| &curve.times),
        _ => lists(|curve| &curve.intensities),
    }
}

fn repeated<T: Copy>(values: impl Iterator<Item = (T, usize)>, count: usize) -> Vec<T> {
    let mut all = Vec::with_capacity(count);
    values.for_each(|(value, times)| all.extend(std::iter::repeat_n(value, times)));
    all
}

fn repeated_texts<'t>(texts: impl Iterator<Item = (&'t str, usize)> + Clone, count: usize) -> Result<ArrayRef> {
    let length: usize = texts.clone().map(|(text, times)| text.len() * times).sum();
    if i32::try_from(length).is_err() {
        bad_usage!("the names of the targets are too long to repeat for each scan");
    }
    let mut bytes = Vec::with_capacity(length);
    let mut offsets = Vec::with_capacity(count + 1);
    offsets.push(0);
    for (text, times) in texts.filter(|(_, times)| *times > 0) {
        let start = bytes.len();
        let end = start + text.len() * times;
        offsets.extend((1..=times).map(|copies| (start + copies * text.len()) as i32));
        bytes.extend_from_slice(text.as_bytes());
        // Doubling takes a few long copies in place of many short ones.
        while bytes.len() < end {
            bytes.extend_from_within(start..start + (bytes.len() - start).min(end - bytes.len()));
        }
    }
    Ok(Arc::new(StringArray::try_new(OffsetBuffer::new(offsets.into()), Buffer::from_vec(bytes), None)?))
}
