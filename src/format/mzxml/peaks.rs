//! The `peaks` element of mzXML: big-endian floats in base64, most often as pairs of m/z and intensity.

use std::io::BufRead;

use crate::base::error::{At, Result, bad_content};
use crate::codec::array::ValueType;
use crate::codec::compress::Compressor;
use crate::format::record::{DataArray, Record};
use crate::format::run_output::Warnings;
use crate::format::xml::{Element, Events, decode_base64};

/// Decodes the peaks of one file.
pub(super) struct PeakReader {
    limit: usize,
    base64: Vec<u8>,
}

impl PeakReader {
    pub(super) fn new(limit: usize) -> Self {
        Self { limit, base64: Vec::new() }
    }

    /// Reads the rest of `peaks`, which was just opened, into the arrays of `record`.
    pub(super) fn add_to(
        &mut self,
        record: &mut Record,
        events: &mut Events<impl BufRead>,
        peaks: &Element,
        stated_count: Option<usize>,
        warnings: &mut Warnings,
    ) -> Result {
        events.read_base64(self.limit, &mut self.base64)?;
        let content = peaks.get("contentType").or(peaks.get("pairOrder")).unwrap_or("m/z-int").trim();
        let array_count = if matches!(content, "m/z-int" | "") { 2 } else { 1 };
        let (ty, bytes) = self.decode(peaks, array_count).at("its peaks")?;
        record.check_room(array_count, bytes.len() / ty.width(), self.limit)?;
        let mut values = Vec::new();
        ty.read_floats(&bytes, &mut values).at("its peaks")?;
        drop(bytes);
        // Writers give a scan with no peaks a pair of zeros.
        if stated_count == Some(0) && values.len() <= 2 && values.iter().all(|&value| value == 0.0) {
            values.clear();
        }
        let mut arrays = match content {
            "m/z-int" | "" => {
                let (pairs, []) = values.as_chunks::<2>() else {
                    bad_content!("its peaks end within a pair of m/z and intensity")
                };
                let (mz, intensity) = pairs.iter().map(|&[mz, intensity]| (mz, intensity)).unzip();
                vec![DataArray::mz(mz), DataArray::intensity(intensity)]
            }
            "m/z" => vec![DataArray::mz(values)],
            "intensity" => vec![DataArray::intensity(values)],
            "S/N" => vec![DataArray::new("MS:1000517", "signal to noise array", None, values)],
            "charge" => vec![DataArray::new("MS:1000516", "charge array", None, values)],
            other => bad_content!(
                "its peaks are stored as '{other:.40}', which cannot be read; convert the run to mzML with ProteoWizard's msconvert"
            ),
        };
        if stated_count.is_some_and(|count| count != arrays[0].values.len()) {
            warnings.add("scans have another number of peaks than the file states; all their peaks were read");
        }
        arrays.iter_mut().for_each(|array| array.ty = ty);
        record.arrays.extend(arrays);
        if record.arrays.len() > 16 {
            bad_content!("it has more than 16 arrays of peaks");
        }
        Ok(())
    }

    /// Gives little-endian values.
    fn decode(&mut self, peaks: &Element, array_count: usize) -> Result<(ValueType, Vec<u8>)> {
        let stated = |name: &str, default: &'static str| {
            peaks.get(name).map(str::trim).filter(|text| !text.is_empty()).unwrap_or(default)
        };
        let ty = match stated("precision", "32") {
            "32" => ValueType::Float32,
            "64" => ValueType::Float64,
            other => bad_content!("their precision '{other:.20}' is neither 32 nor 64"),
        };
        // Each array may take the limit as doubles.
        let most_bytes = self.limit.min((self.limit / size_of::<f64>()).saturating_mul(ty.width() * array_count));
        let mut bytes = decode_base64(&mut self.base64)?;
        match stated("compressionType", "none") {
            _ if bytes.is_empty() => {}
            "none" => {}
            // ReAdW leaves the pair of zeros of an empty scan as it is.
            "zlib" if bytes.len() <= 16 && bytes.iter().all(|&byte| byte == 0) => bytes.clear(),
            "zlib" => Compressor::Zlib.decompress(&std::mem::take(&mut bytes), most_bytes, &mut bytes)?,
            other => bad_content!("their compression '{other:.20}' cannot be read"),
        }
        match stated("byteOrder", "network") {
            "network" | "big" => bytes.chunks_mut(ty.width()).for_each(<[u8]>::reverse),
            "little" => {}
            other => bad_content!("their byte order '{other:.20}' cannot be read"),
        }
        Ok((ty, bytes))
    }
}
