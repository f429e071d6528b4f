//! One trace as one row of `quantify`.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::method::align::Pick;
use crate::method::peak::{CLEAR, FOUND, NetPeak, Peak, TracePeaks, find_highest, highest};
use crate::question::trace::curve::Curve;
use crate::question::trace::flags::{Flag, Flags};
use crate::question::trace::limits::Limits;
use crate::question::trace::request::Request;
use crate::question::trace::settled::SettledTarget;

/// Bounds that are reckoned from the times of scans may miss those by so many minutes.
const ROUNDING: f64 = 1e-9;
/// Enough to draw a polynomial of the fourth degree.
const BASELINE_POINTS: usize = 9;

/// The figures of one trace.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Measured {
    /// `None` if there is no signal.
    pub(super) peak: Option<Peak>,
    /// The times of its first and last scan. Without a signal, they are known if the user or other runs have told them.
    pub(super) bounds: Option<(f64, f64)>,
    pub(super) scans: usize,
    pub(super) ppm_error: Option<f64>,
    pub(super) net_area: Option<f64>,
    pub(super) signal_to_noise: Option<f64>,
    pub(super) flags: Flags,
    /// At evenly spaced times from bound to bound, if details are asked for.
    pub(super) baseline: Option<Box<[f64; BASELINE_POINTS]>>,
    pub(super) picture: Option<Box<Picture>>,
}

/// What a plot shows of a trace.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Picture {
    pub(super) times: Vec<f64>,
    pub(super) intensities: Vec<f64>,
    /// For each scan from bound to bound.
    pub(super) baseline: Vec<f64>,
}

/// A trace that is about to be measured.
pub(super) struct Gauge<'a> {
    target: &'a SettledTarget,
    curve: &'a Curve,
    is_drawn: bool,
    gives_details: bool,
}

impl<'a> Gauge<'a> {
    /// For the target at `place`.
    pub(super) fn new(request: &'a Request, place: usize, curve: &'a Curve) -> Self {
        Self {
            target: &request.targets[place],
            curve,
            is_drawn: request.draws(place),
            gives_details: request.gives_details,
        }
    }

    pub(super) fn not_acquired(&self) -> Measured {
        let mut measured = Measured { picture: self.picture(&(0..0), None), ..Measured::default() };
        measured.flags.raise_if(Flag::NotAcquired, true);
        measured
    }

    /// Between bounds that the user has given, who is not told what to think of them.
    pub(super) fn manual(&self, bounds: (f64, f64)) -> Measured {
        let (raw, scans) = (&self.curve.intensities, self.scans_between(bounds));
        let mut measured = match highest(raw, scans.clone()) {
            Some(apex) => self.measured(scans.clone(), Some(apex), &TracePeaks::near(raw, &scans), true).0,
            None => self.not_acquired(),
        };
        measured.flags.raise_if(Flag::Manual, true);
        measured
    }

    /// The user has said that there is no peak. That makes no zero of what no scan could have seen.
    pub(super) fn absent(&self, is_acquired: bool) -> Measured {
        let mut measured =
            if is_acquired { self.measured(0..0, None, &TracePeaks::default(), false).0 } else { self.not_acquired() };
        measured.flags.raise_if(Flag::NotFound, is_acquired);
        measured.flags.raise_if(Flag::Manual, true);
        measured
    }

    pub(super) fn whole_range(&self) -> Measured {
        self.judged_alone(self.search(), &TracePeaks::near(&self.curve.intensities, &self.search()))
    }

    pub(super) fn highest(&self, leaves_humps_out: bool) -> Measured {
        let (raw, search) = (&self.curve.intensities, self.search());
        let mut scans = self.within_extent(find_highest(raw, search.clone()).unwrap_or(0..0));
        let top = |scans: Range<usize>| highest(raw, scans).map_or(0.0, |at| raw[at]);
        let elsewhere = top(search.start..scans.start).max(top(scans.end..search.end));
        let may_have_rival = 2.0 * elsewhere > top(scans.clone());
        let peaks = if may_have_rival { TracePeaks::of(raw) } else { TracePeaks::near(raw, &scans) };
        if leaves_humps_out {
            scans = peaks.without_hump(raw, scans);
        }
        let mut measured = self.judged_alone(scans.clone(), &peaks);
        measured.flags.raise_if(Flag::Ambiguous, measured.flags.has_peak() && peaks.has_rival(&scans, &search));
        measured
    }

    /// Where its group has its peak. `peaks` are the trace's own.
    pub(super) fn picked(&self, pick: &Pick, peaks: &TracePeaks) -> Measured {
        let Some(place) = pick.place else {
            let mut measured = self.highest(true);
            measured.flags.raise_if(Flag::NotFound, true);
            return measured;
        };
        let scans = self.within_extent(self.scans_between(place.bounds));
        if scans.is_empty() && (pick.is_found || pick.is_filled) {
            return self.not_acquired();
        }
        let apex = peaks.apex_in(&self.curve.intensities, &scans, self.scans_between(place.top));
        let (mut measured, net) = self.measured(scans.clone(), apex, peaks, pick.is_found || pick.is_filled);
        let is_found = pick.is_found && net.is_some_and(|net| net.is_seen);
        // The apex of a deuterated standard may lie at the end of its group's top, but not a whole width away.
        let around_top = Limits::between(place.top).widened((place.top.1 - place.top.0) / 2.0);
        let own = peaks.within(&scans).filter(|own| own.strength >= CLEAR);
        let is_apart = own.is_some_and(|own| around_top.excludes(self.curve.times[own.apex]));
        measured.flags.raise_if(Flag::NotFound, !is_found);
        measured.flags.raise_if(Flag::CutOff, is_found && net.is_some_and(|net| net.is_cut_off));
        measured.flags.raise_if(Flag::Ambiguous, is_found && pick.is_ambiguous);
        measured.flags.raise_if(Flag::OffTime, pick.is_off_time || (is_found && is_apart));
        measured
    }

    fn search(&self) -> Range<usize> {
        self.target.search.part_of(&self.curve.times)
    }

    fn scans_between(&self, bounds: (f64, f64)) -> Range<usize> {
        Limits::between(bounds).widened(ROUNDING).part_of(&self.curve.times)
    }

    fn within_extent(&self, scans: Range<usize>) -> Range<usize> {
        let extent = self.target.extent.part_of(&self.curve.times);
        let start = scans.start.max(extent.start);
        start..scans.end.min(extent.end).max(start)
    }

    /// With the flags that the trace gives cause for by itself.
    fn judged_alone(&self, scans: Range<usize>, peaks: &TracePeaks) -> Measured {
        let is_found = peaks.within(&scans).is_some_and(|own| own.strength >= FOUND);
        let (mut measured, net) =
            self.measured(scans.clone(), highest(&self.curve.intensities, scans.clone()), peaks, false);
        let is_flank = peaks.has_flank_in(&scans);
        measured.flags.raise_if(Flag::NotFound, !is_found);
        measured.flags.raise_if(Flag::CutOff, (is_found || is_flank) && net.is_some_and(|net| net.is_cut_off));
        measured
    }

    /// `apex` is one of `scans`, if there are any.
    fn measured(
        &self,
        scans: Range<usize>,
        apex: Option<usize>,
        peaks: &TracePeaks,
        are_bounds_told: bool,
    ) -> (Measured, Option<NetPeak>) {
        let Curve { times, intensities, .. } = self.curve;
        let raw = |apex: usize| Peak::measure(&times[scans.clone()], &intensities[scans.clone()], apex - scans.start);
        let peak = apex.and_then(raw);
        let net = apex
            .filter(|_| peak.is_some())
            .map(|apex| NetPeak::measure(times, intensities, scans.clone(), apex, peaks));
        let has_bounds = peak.is_some() || (are_bounds_told && !scans.is_empty());
        let measured = Measured {
            peak,
            bounds: has_bounds.then(|| (times[scans.start], times[scans.end - 1])),
            scans: if has_bounds { scans.len() } else { 0 },
            ppm_error: peak.and_then(|_| self.curve.ppm_error(scans.clone())),
            net_area: Some(net.map_or(0.0, |net| net.area)),
            signal_to_noise: net.map_or(Some(0.0), |net| net.signal_to_noise),
            flags: Flags::default(),
            baseline: net.filter(|_| self.gives_details).map(|net| {
                let (start, end) = (times[scans.start], times[scans.end - 1]);
                let step = (end - start) / (BASELINE_POINTS - 1) as f64;
                Box::new(std::array::from_fn(|at| net.baseline_at(start + step * at as f64)))
            }),
            picture: self.picture(if has_bounds { &scans } else { &(0..0) }, net),
        };
        (measured, net)
    }

    /// Of the search range, and of the peak with some of its baseline.
    fn picture(&self, scans: &Range<usize>, net: Option<NetPeak>) -> Option<Box<Picture>> {
        if !self.is_drawn {
            return None;
        }
        let Curve { times, intensities, .. } = self.curve;
        let mut shown = self.search();
        if !scans.is_empty() {
            let margin = scans.len() / 2;
            shown =
                shown.start.min(scans.start.saturating_sub(margin))..shown.end.max(scans.end + margin).min(times.len());
        }
        let baseline = times[scans.clone()].iter().map(|&time| net.map_or(0.0, |net| net.baseline_at(time))).collect();
        Some(Box::new(Picture {
            times: times[shown.clone()].to_vec(),
            intensities: intensities[shown].to_vec(),
            baseline,
        }))
    }
}
