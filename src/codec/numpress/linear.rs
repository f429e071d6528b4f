//! Numpress linear: a fixed point, two little-endian 32-bit values, then the residuals from
//! linear prediction as half-byte integers. A value comes back within `0.5 / fixed_point`.

use super::checks::{read_fixed_point, require_finite, write_fixed_point};
use super::half_byte;
use crate::codec::{Result, refuse};

/// The largest fixed point at which `values` do not overflow, or 0 for no values.
pub fn fixed_point(values: &[f64]) -> Result<f64> {
    require_finite(values)?;
    if values.is_empty() {
        return Ok(0.0);
    }
    let residuals = values.windows(3).map(|v| ((v[2] - (v[1] + (v[1] - v[0]))).abs() + 1.0).ceil());
    let largest = values.iter().take(2).copied().chain(residuals).fold(0.0, f64::max);
    // Zeros fit any scale; the formula alone would give infinity.
    let scale = (f64::from(i32::MAX) / largest).floor();
    Ok(if scale.is_finite() { scale } else { f64::from(i32::MAX) })
}

/// The fixed point that keeps errors within `accuracy`: -1 if that would overflow, and 0 for
/// fewer than three values.
pub fn fixed_point_for_accuracy(values: &[f64], accuracy: f64) -> Result<f64> {
    if accuracy.is_nan() || accuracy < 0.0 {
        refuse!("the mass accuracy must be a positive number, not {accuracy}");
    }
    let largest = fixed_point(values)?;
    let wanted = 0.5 / accuracy.abs();
    Ok(match values.len() {
        ..3 => 0.0,
        _ if wanted > largest => -1.0,
        _ => wanted,
    })
}

/// Appends the payload of `values`.
pub fn encode(values: &[f64], fixed_point: f64, out: &mut Vec<u8>) -> Result {
    require_finite(values)?;
    if fixed_point == 0.0 && !values.is_empty() {
        refuse!("the values overflow: a fixed point of 0 cannot hold them");
    }
    write_fixed_point(fixed_point, values, out)?;
    let overflow = |value: f64| -> Result { refuse!("the value {value} overflows the fixed point {fixed_point}") };
    let mut older = 0_i64;
    let mut old = 0_i64;
    for &value in values.iter().take(2) {
        if value < 0.0 {
            refuse!("Numpress linear has no room for the negative value {value} among the first two");
        }
        (older, old) = (old, (value * fixed_point + 0.5) as i64);
        let Ok(stored) = u32::try_from(old) else { return overflow(value) };
        out.extend(stored.to_le_bytes());
    }
    let mut writer = half_byte::Writer::new(out);
    for &value in values.iter().skip(2) {
        let scaled = (value * fixed_point + 0.5) as i64;
        let residual = i128::from(scaled) - (2 * i128::from(old) - i128::from(older));
        let Ok(residual) = i32::try_from(residual) else { return overflow(value) };
        writer.push(residual as u32);
        (older, old) = (old, scaled);
    }
    Ok(())
}

/// Appends the values of `payload`.
pub fn decode(payload: &[u8], out: &mut Vec<f64>) -> Result {
    let (scale, rest) = read_fixed_point(payload)?;
    let (seeds, residuals) = rest.split_at(rest.len().min(8));
    let (seeds, []) = seeds.as_chunks() else {
        refuse!("the Numpress payload is cut short: {} bytes end inside one of its first two values", payload.len());
    };
    let from = out.len();
    out.reserve(2 + residuals.len());
    let mut value = 0_i64;
    let mut slope = 0_i64;
    let mut overflowed = false;
    for &seed in seeds {
        let seed = i64::from(u32::from_le_bytes(seed));
        (value, slope) = (seed, seed - value);
        out.push(value as f64);
    }
    half_byte::read(residuals, |residual| {
        slope = slope.wrapping_add(i64::from(residual as i32));
        let (next, wrapped) = value.overflowing_add(slope);
        (value, overflowed) = (next, overflowed | wrapped);
        out.push(value as f64);
    })?;
    if overflowed {
        refuse!("the Numpress payload is corrupt: its values overflow 64 bits");
    }
    out[from..].iter_mut().for_each(|value| *value /= scale);
    Ok(())
}
