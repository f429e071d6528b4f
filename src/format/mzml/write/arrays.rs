//! Binary arrays: in their stored type, compressed with zlib.

use std::io::Write;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::markup::Markup;
use crate::archive::{INTENSITY, NON_STANDARD};
use crate::base::error::{At, Result};
use crate::base::nulls::is_null;
use crate::codec::array::ValueType;
use crate::codec::compress::Compressor;
use crate::format::record::{DataArray, Param, ParamValue};
use crate::format::term_names::name_of_term;

pub(super) fn write_arrays<W: Write>(out: &mut Markup<W>, arrays: &[DataArray]) -> Result {
    out.open("binaryDataArrayList", &[("count", Some(&arrays.len().to_string()))]);
    for array in arrays {
        let (ty, base64) = encode(array).at(format_args!("its {}", array.name))?;
        let length = (array.values.len() != arrays[0].values.len()).then(|| array.values.len().to_string());
        out.open(
            "binaryDataArray",
            &[("arrayLength", length.as_deref()), ("encodedLength", Some(&base64.len().to_string()))],
        );
        let own_name = (array.accession == NON_STANDARD).then(|| ParamValue::String(array.name.clone()));
        let kind = Param::term(&array.accession, name_of_term(&array.accession).unwrap_or(&array.name), own_name);
        let type_name = format!("{}-bit {}", 8 * ty.width(), if ty.is_integer() { "integer" } else { "float" });
        out.terms(&[
            Param::term(ty.accession(), &type_name, None),
            match array.values.is_empty() {
                true => Param::term("MS:1000576", "no compression", None),
                false => Param::term("MS:1000574", "zlib compression", None),
            },
            Param { unit: array.unit.clone(), ..kind },
        ]);
        out.with_text("binary", &[], &base64);
        out.close();
    }
    out.close();
    Ok(())
}

/// The stored type, unless a value would change in it, and the values as text.
fn encode(array: &DataArray) -> Result<(ValueType, String)> {
    let missing = if array.accession == INTENSITY || array.ty.is_integer() { 0.0 } else { f64::NAN };
    let values = || array.values.iter().map(|&value| if is_null(value) { missing } else { value });
    // mzML allows intensities as floats only.
    let stored = if array.accession == INTENSITY && array.ty.is_integer() { ValueType::Float32 } else { array.ty };
    let fits = |value: f64| match stored {
        ValueType::Float32 => value.is_nan() || f64::from(value as f32) == value,
        ValueType::Int32 => f64::from(value as i32) == value,
        ValueType::Int64 => value as i64 as f64 == value,
        _ => true,
    };
    let ty = if values().all(fits) { stored } else { ValueType::Float64 };
    let mut bytes = Vec::with_capacity(array.values.len() * ty.width());
    values().try_for_each(|value| ty.write_float(value, &mut bytes))?;
    let mut compressed = Vec::new();
    if !bytes.is_empty() {
        Compressor::Zlib.compress(&bytes, &mut compressed)?;
    }
    Ok((ty, STANDARD.encode(compressed)))
}
