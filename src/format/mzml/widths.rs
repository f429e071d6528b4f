//! The types that arrays are stored as, and arrays whose term names the wrong one.

use crate::base::error::{Result, bad_content};
use crate::codec::array::ValueType;
use crate::format::record::Param;

/// How the values of an array are stored.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum StoredType {
    Usual(ValueType),
    /// Signed integers of one or two bytes, which only imzML has.
    Narrow(usize),
}

impl StoredType {
    pub(super) fn of(term: &Param) -> Option<Self> {
        match term.accession.as_deref()? {
            "IMS:1100000" => Some(Self::Narrow(1)),
            "IMS:1100001" => Some(Self::Narrow(2)),
            "IMS:1000141" => Some(Self::Usual(ValueType::Int32)),
            "IMS:1000142" => Some(Self::Usual(ValueType::Int64)),
            accession @ ("MS:1000519" | "MS:1000521" | "MS:1000522" | "MS:1000523") => {
                ValueType::parse(accession).ok().map(Self::Usual)
            }
            _ => None,
        }
    }

    pub(super) fn width(self) -> usize {
        match self {
            Self::Usual(ty) => ty.width(),
            Self::Narrow(width) => width,
        }
    }

    pub(super) fn value_type(self) -> ValueType {
        if let Self::Usual(ty) = self { ty } else { ValueType::Int32 }
    }

    pub(super) fn read(self, bytes: &[u8]) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        match self {
            Self::Usual(ty) => ty.read_floats(bytes, &mut values)?,
            Self::Narrow(1) => values.extend(bytes.iter().map(|&byte| f64::from(byte as i8))),
            Self::Narrow(_) => {
                let (pairs, []) = bytes.as_chunks() else { bad_content!("it ends within a value") };
                values.extend(pairs.iter().map(|&pair| f64::from(i16::from_le_bytes(pair))));
            }
        }
        Ok(values)
    }

    /// The same kind of number in `width` bytes, if that is another width that there is.
    pub(super) fn resized(self, width: f64) -> Option<Self> {
        let other = match self {
            Self::Usual(ValueType::Float32) => ValueType::Float64,
            Self::Usual(ValueType::Float64) => ValueType::Float32,
            Self::Usual(ValueType::Int32) => ValueType::Int64,
            Self::Usual(ValueType::Int64) => ValueType::Int32,
            _ => return None,
        };
        (other.width() as f64 == width).then_some(Self::Usual(other))
    }

    /// Whether `bytes` read as masses or intensities. Numbers of another width give absurd sizes.
    pub(super) fn is_plausible_for(self, bytes: &[u8]) -> bool {
        let is_plausible = |value: &f64| *value == 0.0 || (1e-12..1e12).contains(&value.abs());
        self.read(bytes).is_ok_and(|values| values.iter().all(is_plausible))
    }
}

/// The type that an array's terms state.
#[derive(Clone, Copy)]
pub(super) struct StatedType {
    pub(super) by_accession: StoredType,
    /// That of the term's name, such as `32-bit float`, if it is another.
    pub(super) by_name: Option<StoredType>,
}

impl StatedType {
    pub(super) fn of(term: &Param) -> Option<Self> {
        let by_accession = StoredType::of(term)?;
        let bits = term.name.split_once("-bit").and_then(|(bits, _)| bits.trim().parse::<f64>().ok());
        Some(Self { by_accession, by_name: bits.and_then(|bits| by_accession.resized(bits / 8.0)) })
    }
}
