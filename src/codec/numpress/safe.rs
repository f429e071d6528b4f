//! Numpress "safe": big-endian doubles, two values and then the residuals from linear prediction.

use super::checks::require_finite;
use crate::codec::{Result, refuse, shuffle};

/// Appends the payload of `values`.
pub fn encode(values: &[f64], out: &mut Vec<u8>) -> Result {
    require_finite(values)?;
    let residuals = values.windows(3).map(|v| v[2] - (v[1] + (v[1] - v[0])));
    for stored in values.iter().take(2).copied().chain(residuals) {
        if !stored.is_finite() {
            refuse!("a residual overflows a double");
        }
        out.extend(stored.to_be_bytes());
    }
    Ok(())
}

/// Appends the values of `payload`.
pub fn decode(payload: &[u8], out: &mut Vec<f64>) -> Result {
    shuffle::count(payload, 8)?;
    let mut older = 0.0;
    let mut old = 0.0;
    out.extend(payload.as_chunks().0.iter().enumerate().map(|(at, &stored)| {
        let stored = f64::from_be_bytes(stored);
        (older, old) = (old, if at < 2 { stored } else { old + (old - older) + stored });
        old
    }));
    // A NaN or an infinity carries on to the last value.
    if !(old.is_finite() && older.is_finite()) {
        refuse!("the Numpress payload is corrupt: its values are not finite");
    }
    Ok(())
}
