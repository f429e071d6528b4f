//! Binary arrays as mzML and auxiliary arrays store them: a value type and a compression term.

use super::compress::{Compressor, check_size};
use super::numpress::Numpress;
use super::{Result, dictionary, refuse, shuffle};

/// The width of a floating-point column.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    /// 32 bits.
    Single,
    /// 64 bits.
    Double,
}

impl Precision {
    /// The nearest value of this width.
    #[inline]
    pub fn round(self, value: f64) -> f64 {
        match self {
            Self::Single => f64::from(value as f32),
            Self::Double => value,
        }
    }
}

/// The type of an array's values. All are little-endian.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ValueType {
    /// MS:1000523.
    Float64,
    /// MS:1000521.
    Float32,
    /// MS:1000522.
    Int64,
    /// MS:1000519.
    Int32,
}

impl ValueType {
    /// The type with this name or PSI-MS accession.
    pub fn parse(text: &str) -> Result<Self> {
        let types = [Self::Float64, Self::Float32, Self::Int64, Self::Int32];
        match types.into_iter().find(|ty| text.eq_ignore_ascii_case(ty.name()) || text == ty.accession()) {
            Some(ty) => Ok(ty),
            None => refuse!(
                "the type '{text}' is unknown; use 'float64', 'float32', 'int64', 'int32' or the accession of one"
            ),
        }
    }

    /// The name that SQL functions take.
    pub fn name(self) -> &'static str {
        match self {
            Self::Float64 => "float64",
            Self::Float32 => "float32",
            Self::Int64 => "int64",
            Self::Int32 => "int32",
        }
    }

    /// The PSI-MS accession.
    pub fn accession(self) -> &'static str {
        match self {
            Self::Float64 => "MS:1000523",
            Self::Float32 => "MS:1000521",
            Self::Int64 => "MS:1000522",
            Self::Int32 => "MS:1000519",
        }
    }

    /// Bytes for each value.
    pub fn width(self) -> usize {
        match self {
            Self::Float64 | Self::Int64 => 8,
            Self::Float32 | Self::Int32 => 4,
        }
    }

    /// Whether values are whole numbers.
    pub fn is_integer(self) -> bool {
        matches!(self, Self::Int64 | Self::Int32)
    }

    /// Rounds what a lossy codec decoded to values of this type.
    pub fn narrow(self, values: &mut [f64]) {
        match self {
            Self::Float64 => {}
            Self::Float32 => values.iter_mut().for_each(|value| *value = f64::from(*value as f32)),
            Self::Int64 | Self::Int32 => values.iter_mut().for_each(|value| *value = value.round()),
        }
    }

    /// Appends the bytes of `value`, which must fit the type.
    pub fn write_float(self, value: f64, out: &mut Vec<u8>) -> Result {
        const TWO_TO_63: f64 = 9_223_372_036_854_775_808.0;
        match self {
            Self::Float64 => out.extend(value.to_le_bytes()),
            Self::Float32 if (value as f32).is_finite() == value.is_finite() => {
                out.extend((value as f32).to_le_bytes())
            }
            Self::Int64 | Self::Int32 if value.fract() == 0.0 && (-TWO_TO_63..TWO_TO_63).contains(&value) => {
                self.write_integer(value as i64, out)?;
            }
            _ => refuse!("{value} does not fit {}", self.name()),
        }
        Ok(())
    }

    /// Appends the bytes of `value`, which must fit the type.
    pub fn write_integer(self, value: i64, out: &mut Vec<u8>) -> Result {
        match (self, i32::try_from(value)) {
            (Self::Int64, _) => out.extend(value.to_le_bytes()),
            (Self::Int32, Ok(value)) => out.extend(value.to_le_bytes()),
            (Self::Int32, Err(_)) => refuse!("{value} does not fit int32"),
            _ => self.write_float(value as f64, out)?,
        }
        Ok(())
    }

    /// Appends the values in `bytes` as doubles.
    pub fn read_floats(self, bytes: &[u8], out: &mut Vec<f64>) -> Result {
        shuffle::count(bytes, self.width())?;
        let fours = bytes.as_chunks::<4>().0.iter();
        let eights = bytes.as_chunks::<8>().0.iter();
        match self {
            Self::Float64 => out.extend(eights.map(|&value| f64::from_le_bytes(value))),
            Self::Float32 => out.extend(fours.map(|&value| f64::from(f32::from_le_bytes(value)))),
            Self::Int64 => out.extend(eights.map(|&value| i64::from_le_bytes(value) as f64)),
            Self::Int32 => out.extend(fours.map(|&value| f64::from(i32::from_le_bytes(value)))),
        }
        Ok(())
    }

    /// Appends the values in `bytes`, which must be of an integer type.
    pub fn read_integers(self, bytes: &[u8], out: &mut Vec<i64>) -> Result {
        shuffle::count(bytes, self.width())?;
        match self {
            Self::Int64 => out.extend(bytes.as_chunks().0.iter().map(|&value| i64::from_le_bytes(value))),
            Self::Int32 => out.extend(bytes.as_chunks().0.iter().map(|&value| i64::from(i32::from_le_bytes(value)))),
            _ => refuse!("{} is no integer type", self.name()),
        }
        Ok(())
    }
}

/// What is done to an array's values before they are compressed.
#[derive(Clone, Copy)]
enum Transform {
    None,
    Numpress(Numpress),
    Shuffle,
    ShuffledDictionary,
}

fn steps(accession: &str) -> Result<(Transform, Option<Compressor>)> {
    use Compressor::{Zlib, Zstd};
    use Numpress::{Linear, Pic, Slof};
    Ok(match accession {
        "MS:1000576" => (Transform::None, None),
        "MS:1000574" => (Transform::None, Some(Zlib)),
        "MS:1003780" => (Transform::None, Some(Zstd)),
        "MS:1002746" => (Transform::Numpress(Linear), Some(Zlib)),
        "MS:1002747" => (Transform::Numpress(Pic), Some(Zlib)),
        "MS:1002748" => (Transform::Numpress(Slof), Some(Zlib)),
        "MS:1003783" => (Transform::Numpress(Linear), Some(Zstd)),
        "MS:1003784" => (Transform::Numpress(Pic), Some(Zstd)),
        "MS:1003785" => (Transform::Numpress(Slof), Some(Zstd)),
        "MS:1003781" => (Transform::Shuffle, Some(Zstd)),
        "MS:1003782" => (Transform::ShuffledDictionary, Some(Zstd)),
        _ => match Numpress::from_accession(accession) {
            Some(numpress) => (Transform::Numpress(numpress), None),
            None => refuse!("the compression {accession} is one that this version cannot read"),
        },
    })
}

/// Whether this is the accession of a compression that [`ArrayDecoder`] knows.
pub(crate) fn is_compression(accession: &str) -> bool {
    steps(accession).is_ok()
}

pub(crate) fn is_numpress(accession: &str) -> bool {
    numpress_of(accession).is_some()
}

/// The scheme of Numpress that a compression begins with.
pub(crate) fn numpress_of(accession: &str) -> Option<Numpress> {
    if let Ok((Transform::Numpress(scheme), _)) = steps(accession) { Some(scheme) } else { None }
}

/// Undoes any PSI-MS compression term, with buffers that it reuses from array to array.
#[derive(Debug)]
pub struct ArrayDecoder {
    limit: usize,
    expanded: Vec<u8>,
    numbers: Vec<f64>,
    plain: Vec<u8>,
}

impl ArrayDecoder {
    /// A decoder that refuses arrays of more than `limit` bytes.
    pub fn new(limit: usize) -> Self {
        Self { limit, expanded: Vec::new(), numbers: Vec::new(), plain: Vec::new() }
    }

    /// The array's values, as little-endian bytes of type `ty`.
    pub fn decode<'a>(&'a mut self, mut payload: &'a [u8], compression: &str, ty: ValueType) -> Result<&'a [u8]> {
        let (transform, compressor) = steps(compression)?;
        self.plain.clear();
        if let Some(compressor) = compressor {
            self.expanded.clear();
            compressor.decompress(payload, self.limit, &mut self.expanded)?;
            payload = &self.expanded;
        }
        match transform {
            _ if payload.is_empty() => {}
            Transform::None => return Ok(payload),
            Transform::Shuffle => shuffle::decode(payload, ty.width(), &mut self.plain)?,
            Transform::ShuffledDictionary => {
                dictionary::decode(payload, ty.width(), true, None, self.limit, &mut self.plain)?
            }
            Transform::Numpress(numpress) => {
                self.numbers.clear();
                numpress.decode_within(payload, self.limit, &mut self.numbers)?;
                if ty.is_integer() {
                    ty.narrow(&mut self.numbers);
                }
                for &number in &self.numbers {
                    ty.write_float(number, &mut self.plain)?;
                }
            }
        }
        check_size(self.plain.len(), self.limit)?;
        Ok(&self.plain)
    }
}
