//! The figures of a peak above its baseline.

use std::ops::Range;

use super::baseline::Baseline;
use super::detect::TracePeaks;
use super::scans::trapezoid;

/// A peak is cut off if it is still at this share of its height where it ends.
const CUT_AT: f64 = 0.2;
/// An area counts from so many standard errors on.
const SIGNIFICANT: f64 = 2.5;

/// What stands above the baseline in some scans of a trace.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NetPeak {
    /// Not negative.
    pub(crate) area: f64,
    /// At the apex. `None` if the trace is too short to tell its noise.
    pub(crate) signal_to_noise: Option<f64>,
    /// Whether the trace has a peak of its own there, or else an area that is no noise and no other peak's flank.
    pub(crate) is_seen: bool,
    pub(crate) is_cut_off: bool,
    baseline: Baseline,
}

impl NetPeak {
    /// `apex` is one of `scans`.
    pub(crate) fn measure(times: &[f64], raw: &[f64], scans: Range<usize>, apex: usize, known: &TracePeaks) -> Self {
        let baseline = Baseline::under(times, raw, &scans, known);
        let net = |at: usize| raw[at] - baseline.at(times[at]);
        let height = net(apex).max(0.0);
        let sum: f64 = scans.clone().map(net).sum();
        // The baseline adds about half to the variance.
        let error = known.noise * (1.5 * scans.len() as f64).sqrt();
        let is_significant = sum > SIGNIFICANT * error;
        // Noise would often sum to less than nothing, and leave a gap in a table of logarithms.
        let counted = |at: usize| if is_significant { net(at) } else { net(at).max(0.0) };
        let is_high = |at: usize| net(at) > CUT_AT * height + 3.0 * known.noise;
        Self {
            area: trapezoid(&times[scans.clone()], |at| counted(scans.start + at)).max(0.0),
            signal_to_noise: (known.noise > 0.0).then(|| height / known.noise),
            is_seen: known.within(&scans).is_some() || (is_significant && !known.has_flank_in(&scans)),
            is_cut_off: is_high(scans.start) || is_high(scans.end - 1),
            baseline,
        }
    }

    pub(crate) fn baseline_at(&self, time: f64) -> f64 {
        self.baseline.at(time)
    }
}
