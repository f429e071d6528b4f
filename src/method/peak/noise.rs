//! The noise of a trace, as the standard deviation of one scan.

use super::scales::Scale;
use super::scans::around;
use crate::method::statistics::quantile;

/// The lower quartile and the median of the size of normal noise with a standard deviation of 1.
const QUARTILE: f64 = 0.319;
const MEDIAN: f64 = 0.674;
/// Fewer values say nothing about noise, since a peak may be most of them.
const FEWEST: usize = 16;
/// More add little to a quartile.
const ENOUGH: usize = 64;
/// An estimate from a coarser scale is less sure, and peaks raise it more.
const TRUST_IN_SCALES: f64 = 0.8;
/// No detector spans more, so a trace without noise is taken to have this share of its top.
const LEAST_SHARE: f64 = 1e-6;

/// The greatest that any sign of noise suggests.
pub(super) fn of_trace(raw: &[f64], scales: &[Scale]) -> f64 {
    // Noise that lasts for several scans, as after a vendor's smoothing, shows only in coarser scales.
    let of_scale = |scale: &Scale| {
        let step = (scale.bulge.len() / ENOUGH).max(1);
        TRUST_IN_SCALES * by_quartile(scale.bulge.iter().copied().step_by(step)) / scale.bulge_noise()
    };
    let lasting = scales.iter().take(2).filter(|scale| raw.len() >= FEWEST * scale.lag).map(of_scale);
    let top = raw.iter().copied().fold(0.0, f64::max);
    lasting.chain([from_scan_to_scan(raw), among_zeros(raw), LEAST_SHARE * top]).fold(0.0, f64::max)
}

/// From the lower quartile of the sizes, which peaks hardly move.
fn by_quartile(deviations: impl Iterator<Item = f64>) -> f64 {
    let mut sizes: Vec<f64> = deviations.map(f64::abs).collect();
    if 4 * sizes.iter().filter(|&&size| size == 0.0).count() > sizes.len() {
        return 0.0;
    }
    quantile(&mut sizes, 0.25).map_or(0.0, |quartile| quartile / QUARTILE)
}

fn from_scan_to_scan(raw: &[f64]) -> f64 {
    /// Normal noise keeps this share of its standard deviation when it is cut at three.
    const KEPT: f64 = 0.987;
    if raw.len() < FEWEST {
        return 0.0;
    }
    let bends = || raw.windows(3).map(|three| (three[0] - 2.0 * three[1] + three[2]) / 6_f64.sqrt());
    let rough = by_quartile(bends().step_by((raw.len() / (2 * ENOUGH)).max(1)));
    if rough == 0.0 {
        return 0.0;
    }
    // A quartile is unsure, so it only tells which bends are noise.
    let refined = |noise: f64| root_mean_square(bends().filter(|bend| bend.abs() <= 3.0 * noise)) / KEPT;
    refined(refined(rough))
}

/// Where an instrument stores nothing below a threshold, noise is what it dropped, and the blips that it kept.
fn among_zeros(raw: &[f64]) -> f64 {
    if !raw.contains(&0.0) {
        return 0.0;
    }
    let least = raw.iter().copied().filter(|&value| value > 0.0).reduce(f64::min).unwrap_or(0.0);
    let stretches = raw.chunk_by(|a, b| (*a == 0.0) == (*b == 0.0));
    let quiet = stretches.filter(|stretch| stretch[0] == 0.0 || stretch.len() < 3).flatten();
    // One spike must not hide a weak peak.
    root_mean_square(quiet.map(|value| value.min(10.0 * least))).max(least / 2.0)
}

fn root_mean_square(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0_usize), |(sum, count), value| (sum + value * value, count + 1));
    (sum / count.max(1) as f64).sqrt()
}

/// That around the scan `at` for a scale of this `lag`. On a peak or its tail it is more than on the baseline. Fourth
/// differences leave out the peak's own curve.
pub(super) fn near(raw: &[f64], at: usize, lag: usize) -> f64 {
    /// A few scans are too few to average out the rare large ones of real noise.
    const FOR_FINEST: f64 = 1.4;
    let scans = around(at, (2 * lag).max(12), raw.len());
    if scans.len() < FEWEST {
        return 0.0;
    }
    let fourth = |five: &[f64]| (five[0] - 4.0 * five[1] + 6.0 * five[2] - 4.0 * five[3] + five[4]).abs();
    let step = scans.len().div_ceil(ENOUGH / 2);
    let mut sizes: Vec<f64> = raw[scans].windows(5).step_by(step).map(fourth).collect();
    let noise = quantile(&mut sizes, 0.5).map_or(0.0, |median| median / (MEDIAN * 70_f64.sqrt()));
    if lag > 2 { noise } else { FOR_FINEST * noise }
}
