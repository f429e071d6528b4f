//! Polynomials by least squares, of several degrees at once.

pub(super) const MOST_TERMS: usize = 5;

/// An x and a y.
pub(super) type Point = (f64, f64);

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Polynomial([f64; MOST_TERMS]);

impl Polynomial {
    pub(super) fn line(level: f64, slope: f64) -> Self {
        Self([level, slope, 0.0, 0.0, 0.0])
    }

    pub(super) fn at(&self, x: f64) -> f64 {
        self.0.iter().rev().fold(0.0, |sum, term| sum * x + term)
    }
}

/// The normal equations of some points in echelon form, whose first rows are those of every lesser degree.
pub(super) struct Fits {
    rows: [[f64; MOST_TERMS]; MOST_TERMS],
    sums: [f64; MOST_TERMS],
    squares: f64,
    pub(super) count: usize,
    /// How many the points settle.
    pub(super) most_terms: usize,
}

impl Fits {
    /// x should be of the order of 1.
    pub(super) fn of(points: impl Iterator<Item = Point>) -> Self {
        let mut moments = [0.0; 2 * MOST_TERMS - 1];
        let mut sums = [0.0; MOST_TERMS];
        let mut squares = 0.0;
        for (x, y) in points {
            let mut power = 1.0;
            for (degree, moment) in moments.iter_mut().enumerate() {
                *moment += power;
                if let Some(sum) = sums.get_mut(degree) {
                    *sum += power * y;
                }
                power *= x;
            }
            squares += y * y;
        }
        let count = moments[0] as usize;
        let mut rows: [[f64; MOST_TERMS]; MOST_TERMS] =
            std::array::from_fn(|row| std::array::from_fn(|column| moments[row + column]));
        let mut most_terms = 0;
        while most_terms < MOST_TERMS.min(count) && rows[most_terms][most_terms] > 1e-9 {
            let (pivot, pivot_row) = (most_terms, rows[most_terms]);
            for row in pivot + 1..MOST_TERMS {
                let factor = rows[row][pivot] / pivot_row[pivot];
                rows[row].iter_mut().zip(pivot_row).for_each(|(own, other)| *own -= factor * other);
                sums[row] -= factor * sums[pivot];
            }
            most_terms += 1;
        }
        Self { rows, sums, squares, count, most_terms }
    }

    /// The sum of the squared misses of the polynomial with so many terms.
    pub(super) fn misfit(&self, terms: usize) -> f64 {
        self.squares - (0..terms).map(|term| self.sums[term].powi(2) / self.rows[term][term]).sum::<f64>()
    }

    pub(super) fn polynomial(&self, terms: usize) -> Polynomial {
        let mut factors = [0.0; MOST_TERMS];
        for term in (0..terms).rev() {
            let known: f64 = (term + 1..terms).map(|later| self.rows[term][later] * factors[later]).sum();
            factors[term] = (self.sums[term] - known) / self.rows[term][term];
        }
        Polynomial(factors)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parabola_is_found_and_a_line_misses_it() {
        let fits = Fits::of([-1.0, 0.0, 1.0].into_iter().map(|x| (x, 2.0 + x + 3.0 * x * x)));
        assert_eq!(fits.most_terms, 3);
        assert!((fits.polynomial(3).at(2.0) - 16.0).abs() < 1e-9 && fits.misfit(3).abs() < 1e-9);
        assert!((fits.polynomial(2).at(0.0) - 4.0).abs() < 1e-9 && (fits.misfit(2) - 6.0).abs() < 1e-9);
    }
}
