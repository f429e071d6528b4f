//! Zero-run stripping and null marking, for profile spectra.

use crate::codec::fill::NullFiller;

/// The widest step that a marked flank may have, well inside the margin that pruning allows.
const WIDEST_STEP: f64 = 5.0;

/// The places of the points to keep: those with an intensity, and the zeros beside them.
pub(super) fn worth_keeping(intensity: &[f64]) -> Vec<usize> {
    let near = |at: usize| &intensity[at.saturating_sub(1)..(at + 2).min(intensity.len())];
    (0..intensity.len()).filter(|&at| near(at).iter().any(|&value| value != 0.0)).collect()
}

/// `axis` with NaN for the flanks that can be marked. A flank is marked only beside a run of two
/// or more values, whose own gaps place it better than a model, and between runs only in pairs.
pub(super) fn mark(axis: &[f64], intensity: &[f64]) -> Vec<f64> {
    let is_zero = |at: usize| intensity.get(at).is_none_or(|&value| value == 0.0);
    let ends_run = |at: usize| is_zero(at) && !is_zero(at.wrapping_sub(1)) && !is_zero(at.wrapping_sub(2));
    let begins_run = |at: usize| is_zero(at) && !is_zero(at + 1) && !is_zero(at + 2);
    let is_marked = |at: usize| {
        (ends_run(at) && (at + 1 == axis.len() || begins_run(at + 1)))
            || (begins_run(at) && (at == 0 || ends_run(at - 1)))
    };
    axis.iter().enumerate().map(|(at, &value)| if is_marked(at) { f64::NAN } else { value }).collect()
}

/// The largest error of restoring a chunk's marks, if each lands within half a step of its true place.
pub(super) fn restoring_error(marked: &[f64], truth: &[f64], model: &[f64], filler: &mut NullFiller) -> Option<f64> {
    let mut restored = marked.to_vec();
    filler.fill(&mut restored, model).then_some(())?;
    (0..marked.len()).filter(|&at| marked[at].is_nan()).try_fold(0.0, |largest: f64, at| {
        let beside = if at > 0 && !marked[at - 1].is_nan() { at - 1 } else { at + 1 };
        let step = (truth[at] - truth[beside]).abs();
        let error = (restored[at] - truth[at]).abs();
        (step <= WIDEST_STEP && error <= step / 2.0).then_some(largest.max(error))
    })
}
