//! Null-aware deltas (MS:1003089). A null is carried as it is, and the value after it is absolute.

use super::array::Precision;

/// Appends the deltas of `values`. The first value is left out, unless it is a null.
pub fn encode(values: &[f64], precision: Precision, out: &mut Vec<f64>) {
    if values.first().is_some_and(|first| first.is_nan()) {
        out.push(f64::NAN);
    }
    out.extend(values.windows(2).map(
        |pair| {
            if pair[0].is_nan() { pair[1] } else { precision.round(pair[1] - pair[0]) }
        },
    ));
}

/// Appends the values of a chunk whose first real value is `start`, summing in `precision`.
#[inline]
pub fn decode(start: f64, deltas: &[f64], precision: Precision, out: &mut Vec<f64>) {
    if begins_with_start(start, deltas) {
        out.push(start);
    }
    match precision {
        Precision::Double => sum(start, deltas, out, |total| total),
        Precision::Single => sum(start, deltas, out, |total| f64::from(total as f32)),
    }
}

/// One leading null is the flank before `start`, which then follows in the list itself. A lone
/// null has nothing after it, so it is the flank after `start`, if the chunk has a start at all.
#[inline]
fn begins_with_start(start: f64, deltas: &[f64]) -> bool {
    match deltas {
        [only] if only.is_nan() => !start.is_nan() && start != 0.0,
        [first, second, ..] if first.is_nan() => second.is_nan(),
        _ => true,
    }
}

#[inline(always)]
fn sum(start: f64, deltas: &[f64], out: &mut Vec<f64>, round: impl Fn(f64) -> f64) {
    // Testing the delta, and not the sum, keeps the test out of the chain of additions.
    let mut last = start;
    let mut after_null = start.is_nan();
    out.extend(deltas.iter().map(|&delta| {
        last = round(if after_null { 0.0 } else { last } + delta);
        after_null = delta.is_nan();
        last
    }));
}
