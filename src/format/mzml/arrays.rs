//! Decodes a `binaryDataArray` with this crate's codecs, which refuse a cut or corrupt payload.

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

use crate::archive::{NON_STANDARD, minutes_divisor};
use crate::codec::array::{ArrayDecoder, ValueType};
use crate::codec::numpress::Numpress;
use crate::error::{At, Result, bad_content};
use crate::format::record::{DataArray, Param, ParamValue};

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

/// A `binaryDataArray` as it is written.
#[derive(Default)]
pub(super) struct Encoded {
    pub(super) parameters: Vec<Param>,
    pub(super) base64: Vec<u8>,
    /// The number of values that the file states.
    pub(super) length: Option<usize>,
}

pub(super) enum Decoded {
    Array(DataArray),
    /// Says what could not be carried over.
    Lost(String),
}

impl Encoded {
    /// Older writers give Numpress and zlib as two terms.
    fn compression(&self) -> &str {
        let is_compression = |term: &&Param| {
            term.name.contains("compression")
                || term.accession.as_deref().is_some_and(crate::codec::array::is_compression)
        };
        let terms: Vec<&str> =
            self.parameters.iter().filter(is_compression).filter_map(|term| term.accession.as_deref()).collect();
        match (terms.iter().find_map(|term| Numpress::from_accession(term)), terms.contains(&"MS:1000574")) {
            (Some(Numpress::Linear), true) => "MS:1002746",
            (Some(Numpress::Pic), true) => "MS:1002747",
            (Some(Numpress::Slof), true) => "MS:1002748",
            _ => terms.into_iter().find(|term| *term != "MS:1000576").unwrap_or("MS:1000576"),
        }
    }

    pub(super) fn decode(&mut self, decoder: &mut ArrayDecoder) -> Result<Decoded> {
        let is_kind = |term: &&Param| {
            term.accession.is_some()
                && (term.name.ends_with("array")
                    || ["MS:1000514", "MS:1000515", "MS:1000595", NON_STANDARD].iter().any(|known| term.is(known)))
        };
        let (accession, name, mut unit) = match self
            .parameters
            .iter()
            .find(is_kind)
            .or_else(|| self.parameters.iter().find(|term| term.accession.is_none()))
        {
            Some(Param { value: Some(ParamValue::String(name)), unit, accession: Some(accession), .. })
                if accession == NON_STANDARD =>
            {
                (NON_STANDARD.to_owned(), name.clone(), unit.clone())
            }
            Some(term) => {
                (term.accession.as_deref().unwrap_or(NON_STANDARD).to_owned(), term.name.clone(), term.unit.clone())
            }
            None => bad_content!("an array does not say what it holds"),
        };
        if self.parameters.iter().any(|term| term.is("MS:1001479")) {
            return Ok(Decoded::Lost(format!("the array of text '{name}'")));
        }
        if self.base64.iter().fold(false, |any, byte| any | (*byte <= b' ')) {
            self.base64.retain(|byte| !byte.is_ascii_whitespace());
        }
        let compression = self.compression();
        let stated = self.parameters.iter().find_map(|term| ValueType::parse(term.accession.as_deref()?).ok());
        // Numpress decodes to doubles, whatever type the array had before.
        let Some(ty) = (if crate::codec::array::is_numpress(compression) { Some(ValueType::Float64) } else { stated })
        else {
            bad_content!("its {name} has no type that can be read");
        };
        let payload =
            BASE64.decode(&self.base64).or_else(|error| bad_content!("its {name} is no valid base64 ({error})"))?;
        let mut values = Vec::new();
        decoder
            .decode(&payload, compression, ty)
            .and_then(|plain| ty.read_floats(plain, &mut values))
            .at(format_args!("its {name}"))?;
        // Writers seldom state the length of other arrays where it differs.
        let is_main = matches!(&*accession, "MS:1000514" | "MS:1000515" | "MS:1000595");
        if let Some(length) = self.length.filter(|&length| is_main && length != values.len()) {
            bad_content!("its {name} has {} values, and the file says {length}", values.len());
        }
        if ty == ValueType::Int64 && values.iter().any(|value| value.abs() > 9e15) {
            return Ok(Decoded::Lost(format!("the array '{name}', whose whole numbers are too large for doubles")));
        }
        if accession == "MS:1000595" {
            let divisor = minutes_divisor(unit.replace("UO:0000031".to_owned()).as_deref());
            values.iter_mut().for_each(|time| *time /= divisor);
        }
        Ok(Decoded::Array(DataArray { accession, name, unit, ty, values }))
    }
}
