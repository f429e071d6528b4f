//! The spacing model of a profile spectrum: a polynomial that gives the gap between points at an m/z.

use crate::codec::fill::polynomial;

/// Ascending coefficients, fitted to the gaps within peaks. It is a constant where no curve fits.
pub(super) fn fit(axis: &[f64], intensity: &[f64]) -> Vec<f64> {
    let is_within_peak = |&at: &usize| intensity[at - 1] != 0.0 && intensity[at] != 0.0 && axis[at] > axis[at - 1];
    let gaps: Vec<(f64, f64)> =
        (1..axis.len()).filter(is_within_peak).map(|at| (axis[at], axis[at] - axis[at - 1])).collect();
    let mut sizes: Vec<f64> = gaps.iter().map(|&(_, gap)| gap).collect();
    if sizes.is_empty() {
        return Vec::new();
    }
    let middle = sizes.len() / 2;
    let median = *sizes.select_nth_unstable_by(middle, f64::total_cmp).1;
    let highest = axis[axis.len() - 1];
    // Pruning widens its margin by the size of each term, so terms that cancel each other are of no use.
    let is_modest = |model: &[f64; 3]| polynomial(&model.map(f64::abs), highest) < 100.0 * median;
    let is_positive = |model: &[f64; 3]| axis.iter().all(|&mz| polynomial(model, mz) > 0.0);
    match quadratic(&gaps, highest) {
        Some(model) if is_modest(&model) && is_positive(&model) => model.to_vec(),
        _ => vec![median],
    }
}

/// Least squares of the relative error, which gives little weight to a gap that spans a hole.
fn quadratic(gaps: &[(f64, f64)], scale: f64) -> Option<[f64; 3]> {
    let mut equations = [[0.0; 4]; 3];
    for &(mz, gap) in gaps {
        let x = mz / scale;
        let terms = [1.0 / gap, x / gap, x * x / gap, 1.0];
        for (equation, own) in equations.iter_mut().zip(terms) {
            equation.iter_mut().zip(terms).for_each(|(sum, other)| *sum += own * other);
        }
    }
    // The matrix is positive definite, so elimination needs no pivoting.
    for pivot in 0..3 {
        let pivot_row = equations[pivot];
        for (_, equation) in equations.iter_mut().enumerate().filter(|(row, _)| *row != pivot) {
            let factor = equation[pivot] / pivot_row[pivot];
            equation.iter_mut().zip(pivot_row).for_each(|(value, other)| *value -= factor * other);
        }
    }
    let model = [0, 1, 2].map(|power| equations[power][3] / equations[power][power] / scale.powi(power as i32));
    model.iter().all(|coefficient| coefficient.is_finite()).then_some(model)
}
