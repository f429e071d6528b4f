//! The rows that `xic` and `quantify` give of some traces.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, Int64Builder, ListArray, NullBufferBuilder, RecordBatch,
    StringArray, new_null_array,
};
use datafusion::arrow::buffer::{Buffer, OffsetBuffer};
use datafusion::arrow::datatypes::{DataType, Float64Type};

use super::column::TraceColumn;
use super::output::Integration;
use super::request::{Request, SettledTarget};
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
pub(super) struct TracePart<'a> {
    pub(super) request: &'a Request,
    pub(super) traces: &'a RunTraces,
    pub(super) part: Range<usize>,
}

impl<'a> TracePart<'a> {
    pub(super) fn batch(&self, columns: &[Column]) -> Result<RecordBatch> {
        let traces = &self.traces.traces[self.part.clone()];
        let wanted = columns.iter().map(TraceColumn::of).collect::<Result<Vec<_>>>()?;
        let mut peaks = Vec::new();
        let mut rows = Vec::new();
        if let Some(integration) = self.request.output.integration() {
            let keeps_curves = wanted.contains(&TraceColumn::TraceTimes);
            peaks.extend(traces.iter().map(|trace| self.quantify(trace, integration, keeps_curves)));
            rows.extend(traces.iter().map(|trace| TraceRows { trace, rows: 0..1 }));
        } else {
            traces.chunk_by(|a, b| a.target == b.target).for_each(|of_target| self.in_time_order(of_target, &mut rows));
        }
        let count = rows.iter().map(|part| part.rows.len()).sum();
        let arrays = wanted.into_iter().map(|column| self.array(column, &rows, &peaks, count));
        batch(columns, arrays.collect::<Result<_>>()?, count)
    }

    fn target(&self, trace: &Trace) -> &'a SettledTarget {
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

    /// One column of `count` rows. For `quantify`, each is one of `peaks`.
    fn array(&self, column: TraceColumn, rows: &[TraceRows], peaks: &[Measured], count: usize) -> Result<ArrayRef> {
        let each = || rows.iter().map(|part| (part.trace, part.rows.len()));
        let channel = |trace: &Trace| &self.traces.channels[trace.channel];
        let targets = || repeated(each().map(|(trace, rows)| (trace.target as i64, rows)), count);
        let measure = |value: fn(&Measured) -> Option<f64>| Arc::new(peaks.iter().map(value).collect::<Float64Array>());
        Ok(match column {
            TraceColumn::Run => repeated_texts([(self.traces.run.as_str(), count)].into_iter(), count)?,
            TraceColumn::Name => repeated_texts(each().map(|(trace, rows)| (&*self.target(trace).name, rows)), count)?,
            TraceColumn::Channel => repeated_texts(each().map(|(trace, rows)| (&*channel(trace).label, rows)), count)?,
            TraceColumn::Mz => {
                let mz = each().map(|(trace, rows)| (self.target(trace).mz(channel(trace).uses_products), rows));
                Arc::new(Float64Array::from(repeated(mz, count)))
            }
            TraceColumn::SpectrumIndex => self.spectrum_indexes(rows, count),
            TraceColumn::Time => {
                let times = of_scans(rows, count, |trace| self.times(trace));
                let mut nulls = NullBufferBuilder::new(count);
                if times.iter().fold(false, |any, time| any | time.is_nan()) {
                    times.iter().for_each(|time| nulls.append(!time.is_nan()));
                }
                Arc::new(Float64Array::new(times.into(), nulls.finish()))
            }
            TraceColumn::Intensity => {
                Arc::new(Float64Array::from(of_scans(rows, count, |trace| &self.traces.intensities[trace.cells()])))
            }
            TraceColumn::ApexTime => measure(|row| Some(row.peak?.apex_time)),
            TraceColumn::Height => measure(|row| Some(row.peak.map_or(0.0, |peak| peak.height))),
            TraceColumn::Area => measure(|row| Some(row.peak.map_or(0.0, |peak| peak.area))),
            TraceColumn::StartTime => measure(|row| Some(row.peak?.start_time)),
            TraceColumn::EndTime => measure(|row| Some(row.peak?.end_time)),
            TraceColumn::Fwhm => measure(|row| row.peak?.fwhm),
            TraceColumn::PpmError => measure(|row| row.ppm_error),
            TraceColumn::Scans => Arc::new(Int64Array::from_iter_values(peaks.iter().map(|row| row.scans as i64))),
            TraceColumn::Row => {
                // No part has 2^32 rows, and each begins with a later target than the one before.
                let first = (self.traces.traces[self.part.start].target as i64) << 32;
                Arc::new(Int64Array::from_iter_values(first..first + count as i64))
            }
            TraceColumn::Target => Arc::new(Int64Array::from(targets())),
            TraceColumn::IsAcquired => {
                Arc::new(BooleanArray::from(repeated(each().map(|(trace, rows)| (trace.is_acquired, rows)), count)))
            }
            TraceColumn::TraceTimes => lists(peaks.iter().map(|row| &row.curve.times)),
            TraceColumn::TraceIntensities => lists(peaks.iter().map(|row| &row.curve.intensities)),
            TraceColumn::Findings => new_null_array(&DataType::Utf8, count),
            TraceColumn::Kept(place) => {
                self.request.kept.column(place, targets().into_iter().map(|row| row as usize))?
            }
        })
    }

    fn spectrum_indexes(&self, rows: &[TraceRows], count: usize) -> ArrayRef {
        let mut indexes = Int64Builder::with_capacity(count);
        for part in rows {
            let channel = &self.traces.channels[part.trace.channel];
            match channel.stored {
                Some(_) => indexes.append_nulls(part.rows.len()),
                None => indexes.append_slice(&channel.spectra[part.trace.scans.clone()][part.rows.clone()]),
            }
        }
        Arc::new(indexes.finish())
    }

    fn quantify(&self, trace: &'a Trace, integration: Integration, keeps_curve: bool) -> Measured {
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
            curve: if keeps_curve { curve } else { Curve::default() },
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

/// For `count` rows, the values that `of_trace` has for each scan of a trace.
fn of_scans<'a>(rows: &[TraceRows], count: usize, of_trace: impl Fn(&Trace) -> &'a [f64]) -> Vec<f64> {
    let mut values = Vec::with_capacity(count);
    rows.iter().for_each(|part| values.extend_from_slice(&of_trace(part.trace)[part.rows.clone()]));
    values
}

fn lists<'a>(lists: impl Iterator<Item = &'a Vec<f64>>) -> ArrayRef {
    let lists = lists.map(|values| Some(values.iter().copied().map(Some)));
    Arc::new(ListArray::from_iter_primitive::<Float64Type, _, _>(lists))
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
