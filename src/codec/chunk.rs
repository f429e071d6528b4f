//! The chunked layout: cutting an axis into chunks, and reading one chunk's coordinates back.

use std::ops::Range;

use super::array::Precision;
use super::{Result, delta, numpress, refuse};

/// How a chunk stores its coordinates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChunkEncoding {
    /// The start, then the listed values.
    Basic,
    /// The start, then null-aware deltas.
    Delta,
    /// MS-Numpress linear prediction, in a column of bytes.
    NumpressLinear,
    /// Indices into a grid, in a column of its own.
    Grid,
}

impl ChunkEncoding {
    /// The encoding with this PSI-MS accession.
    pub fn from_accession(accession: &str) -> Option<Self> {
        [Self::Basic, Self::Delta, Self::NumpressLinear, Self::Grid]
            .into_iter()
            .find(|encoding| encoding.accession() == accession)
    }

    /// The PSI-MS accession.
    pub fn accession(self) -> &'static str {
        match self {
            Self::Basic => "MS:1000576",
            Self::Delta => "MS:1003089",
            Self::NumpressLinear => "MS:1002312",
            Self::Grid => "MS:1003826",
        }
    }
}

/// Appends a chunk's coordinates, with marked nulls kept. `bytes` is read for Numpress only.
pub fn decode(
    encoding: ChunkEncoding,
    start: f64,
    values: &[f64],
    bytes: &[u8],
    precision: Precision,
    out: &mut Vec<f64>,
) -> Result {
    let listed = matches!(encoding, ChunkEncoding::Basic | ChunkEncoding::Delta);
    if listed && start.is_nan() && !values.first().is_some_and(|first| first.is_nan()) {
        refuse!("the chunk has no start value");
    }
    match encoding {
        ChunkEncoding::Basic => {
            out.push(start);
            out.extend_from_slice(values);
        }
        ChunkEncoding::Delta => delta::decode(start, values, precision, out),
        ChunkEncoding::NumpressLinear => {
            let from = out.len();
            numpress::linear::decode(bytes, out)?;
            // Numpress has no nulls, so writers store a marked null as zero. A chunk that really
            // begins at zero, as a chromatogram may, says so with its start.
            let first_marked = from + usize::from(start == 0.0);
            for value in out.iter_mut().skip(first_marked) {
                *value = if *value == 0.0 { f64::NAN } else { *value };
            }
        }
        ChunkEncoding::Grid => {
            refuse!("a grid chunk (MS:1003826) needs its grid column; read it from a table of points")
        }
    }
    Ok(())
}

/// Appends the offsets of chunks about `width` wide. A pair of nulls is cut down its middle, and
/// the width is relaxed where a cut would leave a chunk of one value.
pub fn split(values: &[f64], width: f64, out: &mut Vec<Range<usize>>) -> Result {
    if !(width > 0.0 && width.is_finite()) {
        refuse!("the chunk width must be a positive number, not {width}");
    }
    let first = values.iter().find(|value| !value.is_nan());
    let mut threshold = first.map_or(f64::INFINITY, |first| first + width);
    let is_null = |at: usize| values.get(at).is_some_and(|value| value.is_nan());
    let mut begin = 0;
    let mut at = 0;
    while at < values.len() {
        let flanks = is_null(at) && at + 1 < values.len() && !is_null(at + 1);
        let value = values[at + usize::from(flanks)];
        if value.is_infinite() {
            refuse!("{value} is no coordinate");
        }
        if value > threshold {
            while !flanks && is_null(at + 1) {
                at += 1;
            }
            if at - begin > usize::from(!flanks) {
                out.push(begin..at);
                begin = at;
            }
            threshold = next_threshold(threshold, width, value);
        } else if flanks {
            at += 1;
        }
        at += 1;
    }
    if begin < values.len() {
        out.push(begin..values.len());
    }
    Ok(())
}

/// Steps as the specification does, and jumps when that would take unreasonably long.
fn next_threshold(mut threshold: f64, width: f64, value: f64) -> f64 {
    for _ in 0..1024 {
        if threshold >= value {
            return threshold;
        }
        threshold += width;
    }
    (threshold + ((value - threshold) / width).ceil() * width).clamp(value, value + width)
}
