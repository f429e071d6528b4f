//! MS-Numpress: linear prediction for axes, PIC and SLOF for intensities, and the "safe" residuals.

mod checks;
mod half_byte;
pub mod linear;
pub mod pic;
pub mod safe;
pub mod slof;

use super::{Result, compress};

/// One of the three Numpress schemes that have a PSI-MS term.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Numpress {
    /// Linear prediction, MS:1002312.
    Linear,
    /// Positive integers, MS:1002313.
    Pic,
    /// Short logged floats, MS:1002314.
    Slof,
}

impl Numpress {
    /// The scheme with this accession.
    pub fn from_accession(accession: &str) -> Option<Self> {
        [Self::Linear, Self::Pic, Self::Slof].into_iter().find(|scheme| scheme.accession() == accession)
    }

    /// The PSI-MS accession.
    pub fn accession(self) -> &'static str {
        match self {
            Self::Linear => "MS:1002312",
            Self::Pic => "MS:1002313",
            Self::Slof => "MS:1002314",
        }
    }

    /// The word for the scheme in column names, as in `intensity_numpress_slof_bytes`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Linear => "linear",
            Self::Pic => "pic",
            Self::Slof => "slof",
        }
    }

    /// Appends the payload of `values`, at the optimal fixed point.
    pub fn encode(self, values: &[f64], out: &mut Vec<u8>) -> Result {
        match self {
            Self::Linear => linear::encode(values, linear::fixed_point(values)?, out),
            Self::Pic => pic::encode(values, out),
            Self::Slof => slof::encode(values, slof::fixed_point(values)?, out),
        }
    }

    /// Appends the values of `payload`.
    pub fn decode(self, payload: &[u8], out: &mut Vec<f64>) -> Result {
        match self {
            Self::Linear => linear::decode(payload, out),
            Self::Pic => pic::decode(payload, out),
            Self::Slof => slof::decode(payload, out),
        }
    }

    /// As [`decode`](Self::decode), but first refuses values that would take more than `limit` bytes.
    pub fn decode_within(self, payload: &[u8], limit: usize, out: &mut Vec<f64>) -> Result {
        self.check_size(payload, limit)?;
        self.decode(payload, out)
    }

    pub(crate) fn check_size(self, payload: &[u8], limit: usize) -> Result {
        if payload.len().saturating_mul(16) > limit {
            let count = match self {
                Self::Linear => {
                    payload.len().clamp(8, 16) / 4 - 2 + half_byte::count(payload.get(16..).unwrap_or_default())?
                }
                Self::Pic => half_byte::count(payload)?,
                Self::Slof => payload.len().saturating_sub(8) / 2,
            };
            compress::check_size(count.saturating_mul(8), limit)?;
        }
        Ok(())
    }
}
