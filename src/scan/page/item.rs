//! The values that pages are read as.

use super::spread::{spread, spread_doubles};
use crate::codec::vector::vectorized;

/// What a column is read as: numbers as doubles, and payloads and text as bytes.
pub(crate) trait Item: Copy + Default + Into<f64> + Send + 'static {
    fn from_float(value: f64) -> Self;
    fn from_integer(value: i64) -> Self;

    /// Appends little-endian 32-bit floats.
    fn widen_singles(singles: &[[u8; 4]], out: &mut Vec<Self>) {
        out.extend(singles.iter().map(|&single| Self::from_float(f32::from_le_bytes(single).into())));
    }

    /// See [`spread`].
    fn spread(dense: &[Self], nulls: &[u64], count: usize, null: Self, out: &mut Vec<Self>) {
        spread(dense, nulls, count, null, out);
    }
}

vectorized! {
    fn widen_singles(singles: &[[u8; 4]], out: &mut Vec<f64>) {
        out.extend(singles.iter().map(|&single| f64::from(f32::from_le_bytes(single))));
    }
}

impl Item for f64 {
    fn widen_singles(singles: &[[u8; 4]], out: &mut Vec<Self>) {
        widen_singles(singles, out);
    }

    fn spread(dense: &[Self], nulls: &[u64], count: usize, null: Self, out: &mut Vec<Self>) {
        spread_doubles(dense, nulls, count, null, out);
    }

    #[inline(always)]
    fn from_float(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn from_integer(value: i64) -> Self {
        value as Self
    }
}

impl Item for u8 {
    #[inline(always)]
    fn from_float(value: f64) -> Self {
        value as i64 as Self
    }

    #[inline(always)]
    fn from_integer(value: i64) -> Self {
        value as Self
    }
}
