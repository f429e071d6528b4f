//! Small questions about the scans of a trace.

use std::ops::Range;

/// The first of the highest values in `part`.
pub(crate) fn highest(values: &[f64], part: Range<usize>) -> Option<usize> {
    part.filter(|&at| !values[at].is_nan()).reduce(|best, at| if values[at] > values[best] { at } else { best })
}

/// The first of the lowest values in `part`.
pub(super) fn lowest(values: &[f64], part: Range<usize>) -> Option<usize> {
    part.reduce(|best, at| if values[at] < values[best] { at } else { best })
}

/// The value of a scan, but for a lone zero: that is a scan that missed the ion, not a valley.
pub(super) fn bridged(raw: &[f64], at: usize) -> f64 {
    if raw[at] == 0.0 && at > 0 && at + 1 < raw.len() { raw[at - 1].min(raw[at + 1]) } else { raw[at] }
}

/// Smoothing spreads a peak over the zeros beside it. One zero on each side is enough.
pub(super) fn without_outer_zeros(raw: &[f64], scans: Range<usize>) -> Range<usize> {
    let (mut first, mut last) = (scans.start, scans.end - 1);
    while first + 1 < last && raw[first] == 0.0 && raw[first + 1] == 0.0 {
        first += 1;
    }
    while first + 1 < last && raw[last] == 0.0 && raw[last - 1] == 0.0 {
        last -= 1;
    }
    first..last + 1
}

/// The scans within `reach` of `centre`, of `count`.
pub(super) fn around(centre: usize, reach: usize, count: usize) -> Range<usize> {
    centre.saturating_sub(reach)..count.min(centre + reach + 1)
}

pub(super) fn trapezoid(times: &[f64], value: impl Fn(usize) -> f64) -> f64 {
    (1..times.len()).fold(0.0, |area, at| area + (times[at] - times[at - 1]) * (value(at - 1) + value(at)) / 2.0)
}
