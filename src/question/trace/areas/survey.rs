//! Looks through the traces of one run: measures those that stand alone, and finds the candidates of all others.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, BinaryArray, Int64Array, RecordBatch, StringArray, new_null_array};
use datafusion::arrow::buffer::{Buffer, OffsetBuffer};

use super::measure::Gauge;
use super::message::{Body, Head, PackedCurve, Times, TraceKey, TraceState, append};
use crate::base::error::{Result, bad_usage};
use crate::method::peak::{Member, TracePeaks, candidates};
use crate::question::trace::column::TraceColumn;
use crate::question::trace::curve::Curve;
use crate::question::trace::manual::Verdict;
use crate::question::trace::output::{Integration, Pick};
use crate::question::trace::request::Request;
use crate::question::trace::run_traces::{RunTraces, Trace};
use crate::scan::{Column, batch};

/// A row is one message.
pub(in crate::question::trace) fn survey_columns() -> [Column; 3] {
    [TraceColumn::Run.shown(), TraceColumn::Row.hidden(), TraceColumn::Message.hidden()]
}

/// The messages about a `part` of some traces, which has whole groups.
pub(in crate::question::trace) fn survey(
    request: &Request,
    traces: &RunTraces,
    part: Range<usize>,
    columns: &[Column],
) -> Result<RecordBatch> {
    let mut bytes = Vec::new();
    let mut ends = vec![0];
    if part.start == 0 && request.weighs_evidence() {
        let of_spectra = traces.channels.iter().take_while(|channel| channel.stored.is_none());
        let times = Body::Times(of_spectra.map(|channel| channel.times.clone()).collect());
        bytes = append(&(Head::default(), times), bytes)?;
        ends.push(bytes.len());
    }
    let own = &traces.traces[part];
    for members in own.chunk_by(|a, b| a.group == b.group) {
        bytes = append(&Survey { request, traces }.group(members), bytes)?;
        ends.push(bytes.len());
    }
    let Ok(ends) = ends.into_iter().map(i32::try_from).collect::<Result<Vec<_>, _>>() else {
        bad_usage!("a peak group has more than 2 GB of traces in one run; is its name that of a class of compounds?");
    };
    let count = ends.len() - 1;
    let messages: ArrayRef =
        Arc::new(BinaryArray::try_new(OffsetBuffer::new(ends.into()), Buffer::from_vec(bytes), None)?);
    // No part has 2^32 rows, and each begins with a later group than the one before.
    let first_row = (own[0].group as i64) << 32;
    let array = |column: &Column| {
        Ok(match TraceColumn::of(column)? {
            TraceColumn::Run => Arc::new(StringArray::new_repeated(&traces.run, count)) as ArrayRef,
            TraceColumn::Row => Arc::new(Int64Array::from_iter_values(first_row..first_row + count as i64)),
            TraceColumn::Message => Arc::clone(&messages),
            _ => new_null_array(column.field.data_type(), count),
        })
    };
    batch(columns, columns.iter().map(array).collect::<Result<_>>()?, count)
}

struct Survey<'a> {
    request: &'a Request,
    traces: &'a RunTraces,
}

/// A trace whose group's peak is yet to be chosen.
struct Sighted {
    /// The part of its curve that is read whatever bounds the user gives.
    usual: Range<usize>,
    /// Those of that part.
    peaks: TracePeaks,
}

impl Survey<'_> {
    fn group(&self, members: &[Trace]) -> (Head, Body) {
        let group = members[0].group;
        let expected_time = self.request.groups.expectations[group].time;
        let has_kin = members.iter().any(|own| own.target != members[0].target);
        let is_open = self.request.weighs_evidence() && (has_kin || expected_time.is_some());
        let mut surveyed = Vec::with_capacity(members.len());
        for trace in members {
            let target = &self.request.targets[trace.target];
            let curve = Curve::of(self.traces, trace, target.mobility);
            let usual = target.read.part_of(&curve.times);
            let sighted = (is_open && self.is_acquired(trace, &curve))
                .then(|| Sighted { peaks: TracePeaks::of(&curve.intensities[usual.clone()]), usual });
            surveyed.push((trace, curve, sighted));
        }
        let in_group = surveyed.iter().filter_map(|(trace, curve, sighted)| {
            let Sighted { usual, peaks } = sighted.as_ref()?;
            let times = &curve.times[usual.clone()];
            let search = self.request.targets[trace.target].search.part_of(times);
            Some(Member {
                times,
                intensities: &curve.intensities[usual.clone()],
                peaks,
                search,
                is_standard: self.request.groups.are_standards[trace.target],
            })
        });
        let head = Head { group: group as u32, candidates: candidates(&Vec::from_iter(in_group), expected_time) };
        let traces =
            surveyed.into_iter().map(|(trace, curve, sighted)| (self.key(trace), self.state(trace, &curve, sighted)));
        (head, Body::Group { group: group as u32, traces: traces.collect() })
    }

    /// A signal proves that it was, whatever the scans say of their range.
    fn is_acquired(&self, trace: &Trace, curve: &Curve) -> bool {
        let searched = || &curve.intensities[self.request.targets[trace.target].search.part_of(&curve.times)];
        trace.is_acquired || searched().iter().any(|&value| value > 0.0)
    }

    fn key(&self, trace: &Trace) -> TraceKey {
        let channel = &self.traces.channels[trace.channel];
        let mz = self.request.targets[trace.target].mz(channel.uses_products);
        TraceKey { target: trace.target, channel: channel.label.clone(), mz }
    }

    fn state(&self, trace: &Trace, curve: &Curve, sighted: Option<Sighted>) -> TraceState {
        let (request, channel) = (self.request, &self.traces.channels[trace.channel]);
        let gauge = Gauge::new(request, trace.target, curve);
        match request.manual.of(trace.target, &self.traces.run, &channel.label) {
            Some(Verdict::Between(start, end)) => return TraceState::Measured(gauge.manual((start, end))),
            Some(Verdict::Absent) => return TraceState::Measured(gauge.absent(self.is_acquired(trace, curve))),
            None => {}
        }
        if let Some(Sighted { peaks, .. }) = sighted {
            let times = match channel.stored.is_none() && curve.times.len() == trace.scans.len() {
                true => Times::OfChannel(trace.channel, trace.scans.clone()),
                false => Times::Own(curve.times.clone()),
            };
            return TraceState::Open(PackedCurve::new(curve, times), peaks);
        }
        TraceState::Measured(match request.output.integration() {
            _ if !self.is_acquired(trace, curve) => gauge.not_acquired(),
            Some(Integration::Range) => gauge.whole_range(),
            _ => gauge.highest(request.picking.pick == Pick::Evidence),
        })
    }
}
