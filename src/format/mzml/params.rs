//! Attributes and parameters of mzML elements.

use mzdata::params::Value;
use quick_xml::XmlVersion;
use quick_xml::events::BytesStart;
use quick_xml::events::attributes::Attribute;

use crate::error::{Error, Result};
use crate::format::record::{Param, ParamValue};

pub(super) fn malformed(error: impl std::fmt::Display) -> Error {
    Error::Content(format!("its XML is malformed ({error})"))
}

fn text_of(attribute: &Attribute) -> Result<String> {
    Ok(attribute.normalized_value(XmlVersion::Implicit1_0).map_err(malformed)?.into_owned())
}

pub(super) fn attribute(element: &BytesStart, name: &str) -> Result<Option<String>> {
    element.try_get_attribute(name).map_err(malformed)?.as_ref().map(text_of).transpose()
}

/// A `cvParam` or `userParam` just as it is written, with the accessions that mzdata would not know.
pub(super) fn parse(element: &BytesStart) -> Result<Param> {
    let mut param = Param::default();
    let mut is_text = false;
    for attribute in element.attributes().with_checks(false) {
        let attribute = attribute.map_err(malformed)?;
        match attribute.key.as_ref() {
            b"accession" => param.accession = Some(text_of(&attribute)?),
            b"name" => param.name = text_of(&attribute)?,
            b"unitAccession" => param.unit = Some(text_of(&attribute)?).filter(|unit| !unit.is_empty()),
            b"value" if !attribute.value.is_empty() => param.value = Some(ParamValue::String(text_of(&attribute)?)),
            b"type" => is_text = attribute.value.ends_with(b"string"),
            _ => {}
        }
    }
    if let Some(ParamValue::String(text)) = param.value.as_ref().filter(|_| !is_text) {
        let whole = text.parse::<i64>().ok();
        // An identifier such as 007 stays text.
        let number = match whole {
            Some(whole) => Some(ParamValue::Integer(whole)).filter(|_| !text.starts_with('0') || text.len() == 1),
            None => text
                .parse()
                .ok()
                .filter(|number: &f64| number.is_finite() && !text.bytes().all(|b| b.is_ascii_digit()))
                .map(ParamValue::Float),
        };
        param.value = number.or(param.value);
    }
    Ok(param)
}

pub(super) fn from_mzdata(param: &mzdata::Param) -> Param {
    let value = match &param.value {
        Value::Empty => None,
        Value::Int(value) => Some(ParamValue::Integer(*value)),
        Value::Float(value) if value.is_finite() => Some(ParamValue::Float(*value)),
        Value::Boolean(value) => Some(ParamValue::Boolean(*value)),
        other => Some(ParamValue::String(other.to_string())),
    };
    Param {
        accession: param.curie().map(|term| term.to_string()),
        name: param.name.clone(),
        value,
        unit: param.unit.to_curie().map(|term| term.to_string()),
    }
}
