//! The fixed point that begins a payload, and the values that a scheme has room for.

use crate::codec::{Result, refuse};

/// Splits a payload into its fixed point, a big-endian double, and the rest.
pub(super) fn read_fixed_point(payload: &[u8]) -> Result<(f64, &[u8])> {
    let Some((scale, rest)) = payload.split_first_chunk() else {
        refuse!("the Numpress payload is cut short: {} bytes cannot hold its fixed point", payload.len());
    };
    let scale = f64::from_be_bytes(*scale);
    if !rest.is_empty() && !is_usable(scale) {
        refuse!("the Numpress payload is corrupt: its fixed point is {scale:e}");
    }
    Ok((scale, rest))
}

pub(super) fn write_fixed_point(scale: f64, values: &[f64], out: &mut Vec<u8>) -> Result {
    if !(is_usable(scale) || (values.is_empty() && scale == 0.0)) {
        refuse!("the fixed point must be a positive number, not {scale}");
    }
    out.extend(scale.to_be_bytes());
    Ok(())
}

/// Below 1e-280 a 64-bit integer divided by the scale could overflow.
fn is_usable(scale: f64) -> bool {
    scale > 1e-280 && scale.is_finite()
}

pub(super) fn require_finite(values: &[f64]) -> Result {
    match values.iter().find(|value| !value.is_finite()) {
        Some(value) => refuse!("Numpress has no room for {value}"),
        None => Ok(()),
    }
}

pub(super) fn require_counts(values: &[f64]) -> Result {
    require_finite(values)?;
    match values.iter().find(|&&value| value < 0.0) {
        Some(value) => refuse!("this Numpress scheme has no room for the negative value {value}"),
        None => Ok(()),
    }
}
