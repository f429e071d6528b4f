//! A tolerance in m/z.

use std::ops::{Add, Div, Mul, Sub};

/// How far from an m/z, to either side, a signal may lie.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub enum Tolerance {
    /// In parts per million.
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits"))]
    Ppm(f64),
    /// In m/z units.
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits"))]
    Da(f64),
}

impl Tolerance {
    pub(crate) fn in_ppm(self) -> Option<f64> {
        if let Self::Ppm(ppm) = self { Some(ppm) } else { None }
    }

    pub(crate) fn in_da(self) -> Option<f64> {
        if let Self::Da(da) = self { Some(da) } else { None }
    }

    /// In m/z units, to either side of `mz`.
    #[inline]
    pub(crate) fn at(self, mz: f64) -> f64 {
        match self {
            Self::Ppm(ppm) => (mz * ppm / 1e6).abs(),
            Self::Da(da) => da,
        }
    }

    /// The least and the greatest m/z that agree with `mz`.
    #[inline]
    pub(crate) fn ends(self, mz: f64) -> (f64, f64) {
        match self {
            Self::Ppm(ppm) => ppm_window(mz, ppm),
            Self::Da(da) => (mz - da, mz + da),
        }
    }
}

/// The ends of the window of `ppm` around `target`, for numbers and for expressions alike.
pub(crate) fn ppm_ends<T>(target: T, ppm: T, constant: fn(f64) -> T) -> (T, T)
where
    T: Clone + Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Div<Output = T>,
{
    let share = ppm / constant(1e6);
    (target.clone() * (constant(1.0) - share.clone()), target * (constant(1.0) + share))
}

/// The least and the greatest m/z for which `within_ppm` holds.
pub(crate) fn ppm_window(target: f64, ppm: f64) -> (f64, f64) {
    ppm_ends(target, ppm, |number| number)
}

#[cfg(test)]
mod tests {
    use super::Tolerance::{Da, Ppm};

    #[test]
    fn ppm_grow_with_the_mz_and_mz_units_do_not() {
        assert_eq!([Ppm(10.0).at(500.0), Ppm(10.0).at(1000.0), Da(0.25).at(1000.0)], [0.005, 0.01, 0.25]);
        assert_eq!(Da(0.25).ends(500.0), (499.75, 500.25));
        let (low, high) = Ppm(10.0).ends(500.0);
        assert!((low - 499.995).abs() < 1e-12 && (high - 500.005).abs() < 1e-12);
    }
}
