//! Decodes a `binaryDataArray` with this crate's codecs, which refuse a cut or corrupt payload.

use std::sync::{Arc, Mutex, PoisonError};

use super::datasets::{Datasets, Place, leaves_numbers};
use super::ibd::Ibd;
use super::widths::{StatedType, StoredType};
use crate::archive::{Entity, INTENSITY, MINUTE, NON_STANDARD, per_minute};
use crate::base::error::{Result, bad_content};
use crate::codec::array::{ArrayDecoder, ValueType, is_compression, is_numpress, numpress_of};
use crate::codec::numpress::Numpress;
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
    /// Its `encodedLength`.
    pub(super) stored_length: Option<u64>,
}

impl EncodedArray {
    pub(super) fn begin(&mut self, default_length: Option<usize>) {
        self.base64.clear();
        (self.length, self.stored_length) = (default_length, None);
    }
}

/// Decodes the arrays of one file.
pub(super) struct ArrayReader {
    /// The most bytes that an array may decode to.
    pub(super) limit: usize,
    decoder: ArrayDecoder,
    ibd: Option<Arc<Mutex<Ibd>>>,
    datasets: Option<Datasets>,
}

impl ArrayReader {
    pub(super) fn new(limit: usize, ibd: Option<Ibd>, datasets: Option<Datasets>) -> Self {
        Self { limit, decoder: ArrayDecoder::new(limit), ibd: ibd.map(Mutex::new).map(Arc::new), datasets }
    }

    /// A reader of the same file, for another thread.
    pub(super) fn another(&self) -> Self {
        Self { limit: self.limit, decoder: ArrayDecoder::new(self.limit), ibd: self.ibd.clone(), datasets: None }
    }

    /// About how much XML makes a portion of work. That of imzML stands for far more points. The chunks of mzMLb are
    /// shared by many records, so those are read in their order.
    pub(super) fn portion_bytes(&self) -> Option<usize> {
        self.datasets.is_none().then_some(if self.ibd.is_some() { 32 << 10 } else { 512 << 10 })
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
        self.decode(record, &mut array, encoded, &mut terms, warnings)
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
        warnings: &mut Warnings,
    ) -> Result {
        let compression = take_compression(terms);
        let mut stated = terms.iter().find_map(StatedType::of);
        terms.retain(|term| StoredType::of(term).is_none());
        // mzML that was made from mzMLb may keep these terms beside its own data.
        if let Some(place) = Place::take(terms)?.filter(|_| encoded.base64.iter().all(u8::is_ascii_whitespace)) {
            return self.read_dataset(record, array, place, encoded, &compression, stated);
        }
        // Numpress decodes to doubles, whatever type the array had before.
        if is_numpress(&compression) {
            stated = Some(StatedType { by_accession: StoredType::Usual(ValueType::Float64), by_name: None });
        }
        let mut ty = stated.map(|stated| stated.by_accession);
        let payload = match External::take(terms, encoded) {
            Some(external) => {
                if let Some(stated) = stated.filter(|_| compression == NO_COMPRESSION) {
                    ty = Some(self.type_by_lengths(&external, stated, warnings));
                }
                encoded.length = external.count.map(|count| count as usize);
                self.read_external(&external, ty.filter(|_| compression == NO_COMPRESSION))?
            }
            None => decode_base64(&mut encoded.base64)?,
        };
        let (Some(mut ty), Some(stated)) = (ty, stated) else {
            return if payload.is_empty() { Ok(()) } else { bad_content!("it has no type that can be read") };
        };
        if !payload.is_empty() {
            // Four bytes divide both widths.
            let unit = stated.by_name.filter(|named| named.width() < ty.width()).unwrap_or(ty);
            let bytes = self.decoder.decode(&payload, &compression, unit.value_type())?;
            ty = stated.by_name.filter(|named| encoded.length == Some(bytes.len() / named.width())).unwrap_or(ty);
            record.check_room(1, bytes.len() / ty.width(), self.limit)?;
            array.values = ty.read(bytes)?;
        }
        if ty != stated.by_accession {
            let bits = ty.width() * 8;
            warnings.add(format!(
                "an {:.60} is read as {bits}-bit, as its length shows, though its accession differs",
                array.name
            ));
        }
        array.ty = ty.value_type();
        Ok(())
    }

    /// Reads an array of mzMLb. The type of its dataset counts, whatever its terms say.
    fn read_dataset(
        &mut self,
        record: &Record,
        array: &mut DataArray,
        mut place: Place,
        encoded: &EncodedArray,
        compression: &str,
        stated: Option<StatedType>,
    ) -> Result {
        if place.length == 0 {
            array.ty = stated.map_or(array.ty, |stated| stated.by_accession.value_type());
            return Ok(());
        }
        let Some(datasets) = &mut self.datasets else {
            bad_content!("it lies in a dataset of an mzMLb file; convert that file itself");
        };
        record.check_room(1, place.length as usize, self.limit)?;
        if leaves_numbers(compression) {
            (array.values, array.ty) = datasets.numbers(&place, compression)?;
            return Ok(());
        }
        let Some(numpress) = numpress_of(compression) else {
            bad_content!("the compression {compression} is one that this version cannot read in mzMLb");
        };
        // ProteoWizard gives the number of values as the length, and psims the number of bytes.
        place.length = encoded.stored_length.filter(|length| *length > 0).unwrap_or(place.length);
        record.check_room(1, place.length as usize, self.limit)?;
        let payload = datasets.payload(&place)?;
        // What follows Numpress is mostly left to HDF5.
        let is_as_stated = self.decoder.decode(&payload, compression, ValueType::Float64).is_ok();
        let compression = if is_as_stated { compression } else { numpress.accession() };
        let bytes = self.decoder.decode(&payload, compression, ValueType::Float64)?;
        Ok(ValueType::Float64.read_floats(bytes, &mut array.values)?)
    }

    /// Where the two lengths of an uncompressed array give another width than its accession, the term's name decides,
    /// or else which reading gives sensible numbers.
    fn type_by_lengths(&mut self, external: &External, stated: StatedType, warnings: &mut Warnings) -> StoredType {
        let width = external.stored_bytes.zip(external.count).map(|(bytes, count)| bytes / count);
        let Some(other) = width.and_then(|width| stated.by_accession.resized(width)) else {
            return stated.by_accession;
        };
        let mut is_plausible =
            |ty| self.read_external(external, Some(ty)).is_ok_and(|bytes| ty.is_plausible_for(&bytes));
        if stated.by_name == Some(other) || (!is_plausible(stated.by_accession) && is_plausible(other)) {
            return other;
        }
        warnings.add("an array's encoded length does not fit its type, and is ignored");
        stated.by_accession
    }

    /// The payload of an array that lies in the `.ibd` file. `plain` is its type if it is not compressed.
    fn read_external(&mut self, external: &External, plain: Option<StoredType>) -> Result<Vec<u8>> {
        let plain_bytes = external.count.zip(plain).map(|(count, ty)| count * ty.width() as f64);
        let (Some(mut offset), Some(length @ 0.0..)) = (external.offset, plain_bytes.or(external.stored_bytes)) else {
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
        let Some(ibd) = &self.ibd else {
            bad_content!("it lies in an .ibd file; that must be beside the .imzML file, under the same name");
        };
        ibd.lock().unwrap_or_else(PoisonError::into_inner).read(offset as u64, length as u64)
    }

    /// Warns if the `.ibd` file is not the one that the run describes.
    pub(super) fn check_binary(&mut self, warnings: &mut Warnings) -> Result {
        let Some(ibd) = &self.ibd else { return Ok(()) };
        ibd.lock().unwrap_or_else(PoisonError::into_inner).compare_checksum(warnings)
    }
}

/// Where in the `.ibd` file an array lies.
struct External {
    offset: Option<f64>,
    count: Option<f64>,
    stored_bytes: Option<f64>,
}

impl External {
    fn take(terms: &mut Vec<Param>, encoded: &EncodedArray) -> Option<Self> {
        let is_external = terms.iter().any(|term| term.is("IMS:1000101") && term.text().as_deref() != Some("false"));
        let [offset, count, stored_bytes] =
            ["IMS:1000102", "IMS:1000103", "IMS:1000104"].map(|term| take_number(terms, term));
        terms.retain(|term| !term.is("IMS:1000101"));
        // mzML that was made from imzML may keep these terms beside its own data.
        let is_elsewhere = (is_external || offset.is_some()) && encoded.base64.iter().all(u8::is_ascii_whitespace);
        is_elsewhere.then_some(Self { offset, count, stored_bytes })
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
        term.accession.as_deref().is_some_and(|accession| {
            is_compression(accession) || accession == "IMS:1005003" || term.name.contains("compression")
        })
    };
    let stated: Vec<String> = terms.extract_if(.., names_one).filter_map(|term| term.accession).collect();
    let has_zlib = stated.iter().any(|term| term == "MS:1000574");
    match (stated.iter().find_map(|term| Numpress::from_accession(term)), has_zlib) {
        (Some(Numpress::Linear), true) => "MS:1002746",
        (Some(Numpress::Pic), true) => "MS:1002747",
        (Some(Numpress::Slof), true) => "MS:1002748",
        // The imaging vocabulary has a term of its own for zstd.
        _ if stated.iter().any(|term| term == "IMS:1005003") => "MS:1003780",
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
