//! Charges as they are written, and the m/z of a charged mass.

use crate::base::error::{Result, bad_usage};

const ELECTRON: f64 = 5.485_799_090_65e-4;
pub(crate) const PROTON: f64 = 1.007_276_466_621;

/// The signs for an unpaired electron, which changes no mass.
pub(super) const RADICAL: [char; 5] = ['•', '·', '∙', '.', '*'];

/// Reads `2+`, `+2`, `++` or `-`. No text is no charge.
pub(super) fn parse_charge(text: &str) -> Result<Option<i64>> {
    let signs = text.trim_matches(|c: char| c.is_ascii_digit());
    let sign = if signs.starts_with('-') { '-' } else { '+' };
    let size = match text.trim_matches(sign) {
        _ if text.is_empty() => return Ok(None),
        "" => u8::try_from(signs.len()).ok(),
        digits => digits.parse::<u8>().ok().filter(|&size| size > 0 && signs == sign.to_string()),
    };
    match size.map(i64::from) {
        Some(size) => Ok(Some(if sign == '-' { -size } else { size })),
        None => bad_usage!("'{text:.20}' is no charge"),
    }
}

/// Of a neutral molecule that gained or lost `charge` protons.
pub(crate) fn protonated_mz(mass: f64, charge: i64) -> Result<f64> {
    if charge == 0 {
        bad_usage!("the charge cannot be 0");
    }
    let mz = (mass + charge as f64 * PROTON) / (charge as f64).abs();
    if !(mz > 0.0 && mz.is_finite()) {
        bad_usage!("it has no mass above zero at the charge {charge}");
    }
    Ok(mz)
}

/// Of atoms that weigh `mass` together, and gained or lost electrons.
pub(super) fn ionized_mz(mass: f64, charge: i64) -> f64 {
    (mass - charge as f64 * ELECTRON) / (charge as f64).abs()
}
