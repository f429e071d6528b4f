//! The rows that `xic` gives of some traces.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, Float64Array, Int64Array, Int64Builder, NullBufferBuilder, RecordBatch, StringArray, new_null_array,
};
use datafusion::arrow::buffer::{Buffer, OffsetBuffer};

use super::column::TraceColumn;
use super::request::Request;
use super::run_traces::{RunTraces, Trace};
use super::settled::SettledTarget;
use crate::base::error::{Result, bad_usage};
use crate::scan::{Column, batch};

/// Consecutive rows of one trace.
struct TraceRows<'a> {
    trace: &'a Trace,
    /// Of the trace's scans, counted from its first.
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
        let mut rows = Vec::new();
        traces.chunk_by(|a, b| a.target == b.target).for_each(|of_target| self.in_time_order(of_target, &mut rows));
        let count = rows.iter().map(|part| part.rows.len()).sum();
        let arrays = wanted.into_iter().map(|column| self.array(column, &rows, count));
        batch(columns, arrays.collect::<Result<_>>()?, count)
    }

    fn target(&self, trace: &Trace) -> &'a SettledTarget {
        &self.request.targets[trace.target]
    }

    fn times(&self, trace: &Trace) -> &'a [f64] {
        &self.traces.channels[trace.channel].times[trace.scans.clone()]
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
            let scans = self.traces.scans_within(trace, self.target(trace).mobility);
            rows.extend(scans.map(|scan| TraceRows { trace, rows: scan..scan + 1 }));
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

    /// One column of `count` rows.
    fn array(&self, column: TraceColumn, rows: &[TraceRows], count: usize) -> Result<ArrayRef> {
        let each = || rows.iter().map(|part| (part.trace, part.rows.len()));
        let channel = |trace: &Trace| &self.traces.channels[trace.channel];
        let targets = || each().flat_map(|(trace, rows)| std::iter::repeat_n(trace.target, rows));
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
            TraceColumn::Row => {
                // No part has 2^32 rows, and each begins with a later target than the one before.
                let first = (self.traces.traces[self.part.start].target as i64) << 32;
                Arc::new(Int64Array::from_iter_values(first..first + count as i64))
            }
            TraceColumn::Target => {
                Arc::new(Int64Array::from_iter_values(targets().map(|place| self.request.namesake(place) as i64)))
            }
            TraceColumn::Kept(place) => self.request.kept.column(place, targets())?,
            // The others are those of `quantify`, and the findings, which have a row of their own.
            _ => new_null_array(&column.data_type(), count),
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
}

/// For `count` rows, the values that `of_trace` has for each scan of a trace.
fn of_scans<'a>(rows: &[TraceRows], count: usize, of_trace: impl Fn(&Trace) -> &'a [f64]) -> Vec<f64> {
    let mut values = Vec::with_capacity(count);
    rows.iter().for_each(|part| values.extend_from_slice(&of_trace(part.trace)[part.rows.clone()]));
    values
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
