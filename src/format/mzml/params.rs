//! The `cvParam` and `userParam` elements of mzML, and the groups that they come in.

use std::collections::HashMap;

use crate::base::error::Result;
use crate::base::limits;
use crate::format::record::{Param, ParamValue};
use crate::format::run_output::Warnings;
use crate::format::xml::Element;

/// Units by their names, and the abbreviations that writers use for them.
const UNITS: [(&str, &[&str]); 16] = [
    ("UO:0000010", &["second", "seconds", "sec", "s"]),
    ("UO:0000031", &["minute", "minutes", "min"]),
    ("UO:0000032", &["hour", "hours", "h"]),
    ("UO:0000028", &["millisecond", "milliseconds", "ms"]),
    ("UO:0000029", &["microsecond", "microseconds"]),
    ("UO:0000150", &["nanosecond", "nanoseconds"]),
    ("UO:0000018", &["nanometer", "nanometre", "nm"]),
    ("UO:0000017", &["micrometer", "micrometre"]),
    ("UO:0000218", &["volt", "v"]),
    ("UO:0000266", &["electronvolt", "electron volt", "ev"]),
    ("UO:0000187", &["percent"]),
    ("UO:0000269", &["absorbance unit"]),
    ("MS:1000040", &["m/z"]),
    ("MS:1000131", &["number of detector counts", "number of counts"]),
    ("MS:1000132", &["percent of base peak"]),
    ("MS:1002814", &["volt-second per square centimeter"]),
];

pub(super) fn is_parameter(element: &[u8]) -> bool {
    matches!(element, b"cvParam" | b"userParam")
}

/// A parameter, from the names and values of its element's attributes.
pub(super) fn of_attributes<'a>(attributes: impl IntoIterator<Item = (&'a str, &'a str)>) -> Param {
    let [mut accession, mut name, mut value, mut ty, mut unit, mut unit_name] = [""; 6];
    for (attribute, text) in attributes {
        match attribute {
            "accession" => accession = text.trim(),
            "name" => name = text,
            "value" => value = text,
            "type" => ty = text,
            "unitAccession" => unit = text.trim(),
            "unitName" => unit_name = text.trim(),
            _ => {}
        }
    }
    let is_text = ty.ends_with("string") && !value.is_empty();
    Param {
        accession: (!accession.is_empty()).then(|| with_usual_prefix(accession)),
        name: name.to_owned(),
        value: if is_text { Some(ParamValue::String(value.to_owned())) } else { ParamValue::parse(value) },
        unit: Some(unit_of(unit, unit_name)).filter(|unit| !unit.is_empty()).map(str::to_owned),
    }
}

pub(super) fn of_element(element: &Element) -> Param {
    of_attributes(element.attributes.iter().map(|(name, text)| (name.as_str(), text.as_str())))
}

/// An accession has seven digits. Where a writer mistyped it, the name counts.
fn unit_of<'a>(accession: &'a str, name: &'a str) -> &'a str {
    let is_sound = |unit: &str| unit.bytes().position(|byte| byte == b':').is_some_and(|at| unit.len() == at + 8);
    if name.is_empty() || is_sound(accession) {
        return accession;
    }
    let named = unit_named(name).unwrap_or(name);
    if accession.is_empty() || is_sound(named) { named } else { accession }
}

/// Early writers called the PSI-MS vocabulary `PSI`, or `PSI-MS`.
fn with_usual_prefix(accession: &str) -> String {
    match accession.strip_prefix("PSI:").or_else(|| accession.strip_prefix("PSI-MS:")) {
        Some(number) => format!("MS:{number}"),
        None => accession.to_owned(),
    }
}

fn unit_named(name: &str) -> Option<&'static str> {
    UNITS.iter().find(|(_, names)| names.iter().any(|known| known.eq_ignore_ascii_case(name))).map(|(unit, _)| *unit)
}

/// The referenceable parameter groups of a file, by their identifiers.
#[derive(Default, Clone)]
pub(super) struct Groups(HashMap<String, Vec<Param>>);

/// What the references of the header or of one record have expanded to.
#[derive(Default)]
pub(super) struct Expansion {
    count: u64,
    bytes: u64,
}

impl Groups {
    pub(super) fn add(&mut self, id: String, parameters: Vec<Param>) {
        self.0.insert(id, parameters);
    }

    /// The parameters of a group.
    pub(super) fn expand(&self, id: &str, so_far: &mut Expansion, warnings: &mut Warnings) -> Result<&[Param]> {
        let Some(group) = self.0.get(id) else {
            warnings.add(format!("it refers to the parameter group '{id:.60}', which it lacks"));
            return Ok(&[]);
        };
        so_far.count += group.len() as u64;
        so_far.bytes += group.iter().map(Param::text_bytes).sum::<usize>() as u64;
        limits::PARAMETERS.check(so_far.count)?;
        limits::XML_PART.check(so_far.bytes)?;
        Ok(group)
    }
}
