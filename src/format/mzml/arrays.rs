//! Decodes a `binaryDataArray` with this crate's codecs, which refuse a cut or corrupt payload.

use super::ibd::Ibd;
use crate::archive::{Entity, INTENSITY, MINUTE, NON_STANDARD, per_minute};
use crate::codec::array::{ArrayDecoder, ValueType, is_compression, is_numpress};
use crate::codec::numpress::Numpress;
use crate::error::{Result, bad_content};
use crate::format::record::{DataArray, Param, Record, take_number};
use crate::format::run_output::Warnings;
use crate::format::xml::decode_base64;

const NO_COMPRESSION: &str = "MS:1000576";
const TEXT: &str = "MS:1001479";

/// A `binaryDataArray` as it is written.
#[derive(Default)]
pub(super) struct EncodedArray {
    pub(super) base64: Vec<u8>,
    /// The number of values that the file states.
    pub(super) length: Option<usize>,
}

impl EncodedArray {
    pub(super) fn begin(&mut self, default_length: Option<usize>) {
        self.base64.clear();
        self.length = default_length;
    }
}

/// How the values of an array are stored.
#[derive(Clone, Copy)]
enum StoredType {
    Usual(ValueType),
    /// Signed integers of one or two bytes, which only imzML has.
    Narrow(usize),
}

impl StoredType {
    fn of(term: &Param) -> Option<Self> {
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

    fn width(self) -> usize {
        match self {
            Self::Usual(ty) => ty.width(),
            Self::Narrow(width) => width,
        }
    }

    fn value_type(self) -> ValueType {
        if let Self::Usual(ty) = self { ty } else { ValueType::Int32 }
    }

    fn read(self, bytes: &[u8]) -> Result<Vec<f64>> {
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
}

/// Decodes the arrays of one file.
pub(super) struct ArrayReader {
    /// The most bytes that an array may decode to.
    pub(super) limit: usize,
    decoder: ArrayDecoder,
    ibd: Option<Ibd>,
}

impl ArrayReader {
    pub(super) fn new(limit: usize, ibd: Option<Ibd>) -> Self {
        Self { limit, decoder: ArrayDecoder::new(limit), ibd }
    }

    /// Decodes an array into `record`. Its terms that say nothing of its encoding join the record's.
    pub(super) fn add_to(
        &mut self,
        record: &mut Record,
        encoded: &mut EncodedArray,
        mut terms: Vec<Param>,
        warnings: &mut Warnings,
    ) -> Result {
        let Some(mut array) = take_kind(&mut terms) else {
            if encoded.base64.iter().all(u8::is_ascii_whitespace) && terms.is_empty() {
                return Ok(());
            }
            bad_content!("an array does not say what it holds");
        };
        if terms.iter().any(|term| term.is(TEXT)) {
            warnings.lose(format_args!("the array of text '{:.60}'", array.name));
            return Ok(());
        }
        self.decode(record, &mut array, encoded, &mut terms)
            .map_err(|error| error.at(format_args!("its {}", array.name)))?;
        if array.ty == ValueType::Int64 && array.values.iter().any(|value| value.abs() > 9e15) {
            warnings
                .lose(format_args!("the array '{:.60}', whose whole numbers are too large for doubles", array.name));
            return Ok(());
        }
        // Arrays that differ from each other are the writer's to refuse. Others seldom state their own length.
        if array.accession == INTENSITY && encoded.length.is_some_and(|length| length != array.values.len()) {
            warnings.add("arrays have another length than the file states; all their values were read");
        }
        if array.accession == Entity::Chromatogram.axis().1 {
            in_minutes(&mut array, warnings);
        }
        let of_array = |term: Param| Param { name: format!("{:.60}: {}", array.name, term.name), ..term };
        record.parameters.extend(terms.into_iter().map(of_array));
        record.arrays.push(array);
        Ok(())
    }

    fn decode(
        &mut self,
        record: &Record,
        array: &mut DataArray,
        encoded: &mut EncodedArray,
        terms: &mut Vec<Param>,
    ) -> Result {
        let compression = take_compression(terms);
        let stated = terms.iter().find_map(StoredType::of);
        terms.retain(|term| StoredType::of(term).is_none());
        // Numpress decodes to doubles, whatever type the array had before.
        let ty = if is_numpress(&compression) { Some(StoredType::Usual(ValueType::Float64)) } else { stated };
        let payload = match self.read_external(terms, &compression, ty, encoded)? {
            Some(payload) => payload,
            None => decode_base64(&mut encoded.base64)?,
        };
        match ty {
            Some(ty) => {
                array.ty = ty.value_type();
                if !payload.is_empty() {
                    let bytes = self.decoder.decode(&payload, &compression, array.ty)?;
                    record.check_room(1, bytes.len() / ty.width(), self.limit)?;
                    array.values = ty.read(bytes)?;
                }
            }
            None if payload.is_empty() => {}
            None => bad_content!("it has no type that can be read"),
        }
        Ok(())
    }

    /// The payload of an array that lies in the `.ibd` file.
    fn read_external(
        &mut self,
        terms: &mut Vec<Param>,
        compression: &str,
        ty: Option<StoredType>,
        encoded: &mut EncodedArray,
    ) -> Result<Option<Vec<u8>>> {
        let is_external = terms.iter().any(|term| term.is("IMS:1000101") && term.text().as_deref() != Some("false"));
        let offset = take_number(terms, "IMS:1000102");
        let count = take_number(terms, "IMS:1000103");
        let stored_bytes = take_number(terms, "IMS:1000104");
        terms.retain(|term| !term.is("IMS:1000101"));
        // mzML that was made from imzML may keep these terms beside its own data.
        if !(is_external || offset.is_some()) || !encoded.base64.iter().all(u8::is_ascii_whitespace) {
            return Ok(None);
        }
        let plain_bytes = count.zip(ty).map(|(count, ty)| count * ty.width() as f64);
        let length = if compression == NO_COMPRESSION { plain_bytes.or(stored_bytes) } else { stored_bytes };
        let (Some(mut offset), Some(length @ 0.0..)) = (offset, length) else {
            bad_content!("it does not say where in the .ibd file it lies");
        };
        // Some writers let offsets between 2 and 4 GiB wrap around.
        if offset < 0.0 {
            offset += (1_u64 << 32) as f64;
        }
        if offset < 0.0 {
            bad_content!("its offset in the .ibd file is negative");
        }
        if length > self.limit as f64 {
            bad_content!("its {length} bytes are more than the limit of {} (mzpeak.max_decoded_bytes)", self.limit);
        }
        let Some(ibd) = &mut self.ibd else {
            bad_content!("it lies in an .ibd file; that must be beside the .imzML file, under the same name");
        };
        encoded.length = count.map(|count| count as usize);
        ibd.read(offset as u64, length as u64).map(Some)
    }
}

/// Takes the term that says what an array holds, as an array with no values.
fn take_kind(terms: &mut Vec<Param>) -> Option<DataArray> {
    let is_kind = |term: &Param| {
        let is_known =
            Entity::ALL.iter().any(|entity| term.is(entity.axis().1)) || term.is(INTENSITY) || term.is(NON_STANDARD);
        is_known || (term.accession.is_some() && term.name.ends_with("array"))
    };
    let is_users = |term: &Param| term.accession.is_none() && term.name != "dataProcessingRef";
    let term = terms.remove(terms.iter().position(is_kind).or_else(|| terms.iter().position(is_users))?);
    let own_name = if term.is(NON_STANDARD) { term.text() } else { None };
    let accession = term.accession.as_deref().unwrap_or(NON_STANDARD);
    Some(DataArray::new(accession, own_name.as_deref().unwrap_or(&term.name), term.unit.as_deref(), Vec::new()))
}

/// Older writers give Numpress and zlib as two terms.
fn take_compression(terms: &mut Vec<Param>) -> String {
    let names_one = |term: &mut Param| {
        term.accession
            .as_deref()
            .is_some_and(|accession| is_compression(accession) || term.name.contains("compression"))
    };
    let stated: Vec<String> = terms.extract_if(.., names_one).filter_map(|term| term.accession).collect();
    let has_zlib = stated.iter().any(|term| term == "MS:1000574");
    match (stated.iter().find_map(|term| Numpress::from_accession(term)), has_zlib) {
        (Some(Numpress::Linear), true) => "MS:1002746",
        (Some(Numpress::Pic), true) => "MS:1002747",
        (Some(Numpress::Slof), true) => "MS:1002748",
        _ => stated.iter().map(String::as_str).find(|term| *term != NO_COMPRESSION).unwrap_or(NO_COMPRESSION),
    }
    .to_owned()
}

fn in_minutes(times: &mut DataArray, warnings: &mut Warnings) {
    let unit = times.unit.replace(MINUTE.to_owned());
    match unit.as_deref().map(|unit| per_minute(unit).ok_or(unit)) {
        Some(Ok(divisor)) => times.values.iter_mut().for_each(|time| *time /= divisor),
        Some(Err(unit)) => {
            warnings.lose(format_args!("the unit '{unit:.60}' of a time array, whose values are read as minutes"))
        }
        None => {}
    }
}
