//! Numpress SLOF: a fixed point, then `ln(1 + value) * fixed_point` as little-endian shorts.
//! `1 + value` comes back within a factor of `exp(0.5 / fixed_point)`.

use std::f64::consts::LOG2_E;

use super::checks::{read_fixed_point, require_counts, write_fixed_point};
use crate::codec::vector::vectorized;
use crate::codec::{Result, refuse};

/// The largest fixed point at which `values` do not overflow, or 0 for no values.
pub fn fixed_point(values: &[f64]) -> Result<f64> {
    require_counts(values)?;
    let largest = values.iter().copied().reduce(f64::max);
    Ok(largest.map_or(0.0, |largest| (f64::from(u16::MAX) / (largest + 1.0).ln().max(1.0)).floor()))
}

/// Appends the payload of `values`.
pub fn encode(values: &[f64], fixed_point: f64, out: &mut Vec<u8>) -> Result {
    require_counts(values)?;
    write_fixed_point(fixed_point, values, out)?;
    for &value in values {
        let Ok(short) = u16::try_from(((value + 1.0).ln() * fixed_point + 0.5) as u64) else {
            refuse!("the value {value} overflows the fixed point {fixed_point}");
        };
        out.extend(short.to_le_bytes());
    }
    Ok(())
}

/// Appends the values of `payload`.
pub fn decode(payload: &[u8], out: &mut Vec<f64>) -> Result {
    let (scale, rest) = read_fixed_point(payload)?;
    let (shorts, []) = rest.as_chunks() else {
        refuse!("the Numpress payload is cut short: {} bytes end inside a value", payload.len());
    };
    let from = out.len();
    out.resize(from + shorts.len(), 0.0);
    let out = &mut out[from..];
    if expand(shorts, scale, out) {
        return Ok(());
    }
    for (value, &short) in out.iter_mut().zip(shorts) {
        let x = f64::from(u16::from_le_bytes(short)) / scale;
        if !is_ordinary(x) {
            *value = x.exp() - 1.0;
            if value.is_infinite() {
                refuse!("the Numpress payload is corrupt: a value overflows at the fixed point {scale:e}");
            }
        }
    }
    Ok(())
}

/// Near zero, subtracting one magnifies the last bit of the exponential, so those values are
/// left to the system's `exp`, which other decoders use.
#[inline(always)]
fn is_ordinary(x: f64) -> bool {
    (x == 0.0) | ((x > 0.125) & (x < 700.0))
}

vectorized! {
    /// Returns whether every value was ordinary.
    fn expand(shorts: &[[u8; 2]], scale: f64, out: &mut [f64]) -> bool {
        let mut ordinary = true;
        for (value, &short) in out.iter_mut().zip(shorts) {
            let x = f64::from(u16::from_le_bytes(short)) / scale;
            ordinary &= is_ordinary(x);
            *value = exp(x) - 1.0;
        }
        ordinary
    }
}

/// `e^x` for `x` from 0 to 700, to the last bit or so, without branches or tables.
#[inline(always)]
fn exp(x: f64) -> f64 {
    // Adding 1.5 * 2^52 rounds to an integer, and leaves that integer in the low bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
    const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
    const TERMS: [f64; 12] = {
        let mut terms = [0.5; 12];
        let mut at = 1;
        while at < terms.len() {
            terms[at] = terms[at - 1] / (at + 2) as f64;
            at += 1;
        }
        terms
    };
    let rounded = x * LOG2_E + ROUNDER;
    let twos = rounded - ROUNDER;
    let r = x - twos * LN_2_HIGH - twos * LN_2_LOW;
    let r2 = r * r;
    let pair = |at: usize| TERMS[at] + r * TERMS[at + 1];
    let r4 = r2 * r2;
    let four = |at: usize| pair(at) + r2 * pair(at + 2);
    let series = 1.0 + (r + r2 * (four(0) + r4 * (four(4) + r4 * four(8))));
    f64::from_bits(series.to_bits().wrapping_add(rounded.to_bits() << 52))
}
