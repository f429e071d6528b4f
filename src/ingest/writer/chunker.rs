//! Encodes the axis of one chunk, and makes sure that it reads back as promised.

use super::options::MzEncoding;
use super::zeros;
use crate::codec::array::Precision;
use crate::codec::chunk::ChunkEncoding;
use crate::codec::delta;
use crate::codec::fill::NullFiller;
use crate::codec::numpress::Numpress;

/// A chunk that Numpress would move by more is stored as it is. Pruning allows for twice this.
const MOST_NUMPRESS_ERROR: f64 = 0.005;

/// An encoded axis. The values or the bytes are in the [`Chunker`].
pub(super) struct Encoded {
    pub(super) encoding: ChunkEncoding,
    pub(super) start: f64,
    pub(super) end: f64,
    /// Whether its flanks are stored as nulls.
    pub(super) is_marked: bool,
    pub(super) error: f64,
}

/// The encoded axis of the latest chunk, in buffers that are reused.
#[derive(Default)]
pub(super) struct Chunker {
    pub(super) values: Vec<f64>,
    pub(super) bytes: Vec<u8>,
    decoded: Vec<f64>,
    filler: NullFiller,
}

impl Chunker {
    /// Encodes the sorted values of `axis`, as `wanted` where that works and else as basic.
    /// `marked` is the same with NaN for the flanks that may be stored as nulls, and `model` their spacing.
    pub(super) fn encode(
        &mut self,
        wanted: MzEncoding,
        axis: &[f64],
        marked: Option<&[f64]>,
        model: &[f64],
        precision: Precision,
    ) -> Encoded {
        let basic = Encoded {
            encoding: ChunkEncoding::Basic,
            start: axis[0],
            end: axis[axis.len() - 1],
            is_marked: false,
            error: 0.0,
        };
        if wanted == MzEncoding::Numpress
            && let Some(error) = self.as_numpress(axis)
        {
            self.values.clear();
            return Encoded { encoding: ChunkEncoding::NumpressLinear, error, ..basic };
        }
        self.bytes.clear();
        if wanted == MzEncoding::Delta {
            if let Some(marked) = marked
                && let Some(error) = zeros::restoring_error(marked, axis, model, &mut self.filler)
                && let Some((start, end)) = self.as_deltas(marked, precision)
            {
                return Encoded {
                    encoding: ChunkEncoding::Delta,
                    start,
                    end,
                    is_marked: marked.iter().any(|value| value.is_nan()),
                    error,
                };
            }
            if self.as_deltas(axis, precision).is_some() {
                return Encoded { encoding: ChunkEncoding::Delta, ..basic };
            }
        }
        self.values.clear();
        self.values.extend(&axis[1..]);
        basic
    }

    /// The first and last real value, if the deltas add up to the bit. Singles must do so as
    /// doubles too, since their column may be widened later.
    fn as_deltas(&mut self, values: &[f64], precision: Precision) -> Option<(f64, f64)> {
        let start = *values.iter().find(|value| !value.is_nan())?;
        let end = *values.iter().rfind(|value| !value.is_nan())?;
        self.values.clear();
        delta::encode(values, precision, &mut self.values);
        let precisions = if precision == Precision::Single {
            &[Precision::Single, Precision::Double][..]
        } else {
            &[Precision::Double]
        };
        let is_exact = precisions.iter().all(|&precision| {
            self.decoded.clear();
            delta::decode(start, &self.values, precision, &mut self.decoded);
            self.decoded.len() == values.len()
                && self
                    .decoded
                    .iter()
                    .zip(values)
                    .all(|(a, b)| a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan()))
        });
        is_exact.then_some((start, end))
    }

    /// The largest error, if Numpress can hold the values. It cannot hold a zero, which reads as a null.
    fn as_numpress(&mut self, axis: &[f64]) -> Option<f64> {
        self.bytes.clear();
        self.decoded.clear();
        Numpress::Linear
            .encode(axis, &mut self.bytes)
            .and_then(|()| Numpress::Linear.decode(&self.bytes, &mut self.decoded))
            .ok()?;
        let error = self.decoded.iter().zip(axis).map(|(decoded, value)| (decoded - value).abs()).fold(0.0, f64::max);
        (error <= MOST_NUMPRESS_ERROR && !self.decoded.contains(&0.0)).then_some(error)
    }
}
