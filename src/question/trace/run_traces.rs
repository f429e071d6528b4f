//! The traces of some targets in one run.

use std::ops::Range;
use std::sync::Arc;

use super::limits::Limits;

/// What the search for a trace's points takes while it is filled.
const WINDOW_BYTES: usize = 128;

/// The scans of one channel, or the points of one stored chromatogram, in the order of time.
#[derive(Debug, Default)]
pub(super) struct ChannelScans {
    pub(super) label: String,
    /// Ascending, with NaN for unknown at the end.
    pub(super) times: Vec<f64>,
    /// Empty for a chromatogram.
    pub(super) spectra: Vec<i64>,
    /// The ion mobility of each scan. Empty where the scans have none, or their points have their own.
    pub(super) mobility: Vec<f64>,
    /// The intensities of a chromatogram.
    pub(super) stored: Option<Vec<f64>>,
    /// Whether a target's product is traced here, where it has one.
    pub(super) uses_products: bool,
}

/// One target in one channel.
#[derive(Debug, Clone)]
pub(super) struct Trace {
    /// Its place in the request.
    pub(super) target: usize,
    /// That of its peak group.
    pub(super) group: usize,
    pub(super) channel: usize,
    /// Its part of the channel's scans.
    pub(super) scans: Range<usize>,
    /// Where its values begin.
    pub(super) offset: usize,
    /// False if no scan could have seen the target, so that its zeros say nothing.
    pub(super) is_acquired: bool,
}

impl Trace {
    pub(super) fn cells(&self) -> Range<usize> {
        self.offset..self.offset + self.scans.len()
    }
}

/// Traces in the order of their groups, their targets and then their channels, with all their values side by side.
#[derive(Debug)]
pub(super) struct RunTraces {
    pub(super) run: String,
    pub(super) channels: Arc<[ChannelScans]>,
    pub(super) traces: Vec<Trace>,
    pub(super) intensities: Vec<f64>,
    /// Beside each intensity, the mean distance of its points from the target, in ppm. Empty if it is not needed.
    pub(super) ppm_errors: Vec<f32>,
}

impl RunTraces {
    pub(super) fn new(run: &str, channels: &Arc<[ChannelScans]>) -> Self {
        Self {
            run: run.to_owned(),
            channels: Arc::clone(channels),
            traces: Vec::new(),
            intensities: Vec::new(),
            ppm_errors: Vec::new(),
        }
    }

    pub(super) fn cells(&self) -> usize {
        self.traces.last().map_or(0, |last| last.cells().end)
    }

    /// The scans of a trace, counted from its first, but for those outside a range of ion mobility.
    pub(super) fn scans_within(&self, trace: &Trace, range: Limits) -> impl Iterator<Item = usize> {
        let (mobility, first) = (&self.channels[trace.channel].mobility, trace.scans.start);
        (0..trace.scans.len())
            .filter(move |scan| !mobility.get(first + scan).is_some_and(|&value| range.excludes(value)))
    }

    /// About how many bytes it takes once it is filled.
    pub(super) fn memory(&self, has_ppm_errors: bool) -> usize {
        let cell = size_of::<f64>() + if has_ppm_errors { size_of::<f32>() } else { 0 };
        self.cells() * cell + self.traces.len() * (size_of::<Trace>() + WINDOW_BYTES)
    }

    /// Cuts the traces, between groups, into parts of about `cells` values.
    pub(super) fn parts(&self, cells: usize) -> Vec<Range<usize>> {
        let mut parts: Vec<Range<usize>> = Vec::new();
        let mut end = 0;
        for of_group in self.traces.chunk_by(|a, b| a.group == b.group) {
            let start = end;
            end += of_group.len();
            match parts.last_mut() {
                Some(last) if of_group[0].offset - self.traces[last.start].offset < cells => last.end = end,
                _ => parts.push(start..end),
            }
        }
        parts
    }
}
