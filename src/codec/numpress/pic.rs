//! Numpress PIC: each value rounded to a 32-bit count and stored as a half-byte integer.

use super::checks::require_counts;
use super::half_byte;
use crate::codec::{Result, refuse};

/// Appends the payload of `values`.
pub fn encode(values: &[f64], out: &mut Vec<u8>) -> Result {
    require_counts(values)?;
    let mut writer = half_byte::Writer::new(out);
    for &value in values {
        if value + 0.5 >= f64::from(u32::MAX) {
            refuse!("the value {value} overflows Numpress PIC, which holds 0 to 4294967294");
        }
        writer.push((value + 0.5) as u32);
    }
    Ok(())
}

/// Appends the values of `payload`.
pub fn decode(payload: &[u8], out: &mut Vec<f64>) -> Result {
    out.reserve(payload.len());
    half_byte::read(payload, |count| out.push(f64::from(count)))
}
