//! The `cvParam` and `userParam` elements of mzML, and the groups that they come in.

use std::collections::HashMap;

use quick_xml::events::BytesStart;

use crate::base::error::Result;
use crate::base::limits;
use crate::format::record::{Param, ParamValue};
use crate::format::run_output::Warnings;
use crate::format::xml::{Element, attributes, text_of};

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

/// A parameter, as far as its attributes have been seen.
#[derive(Default)]
struct Written {
    param: Param,
    value: String,
    is_text: bool,
    unit_by_name: Option<String>,
}

impl Written {
    fn set(&mut self, attribute: &[u8], text: &str) {
        let stated = || Some(text.trim()).filter(|text| !text.is_empty()).map(str::to_owned);
        match attribute {
            b"accession" => self.param.accession = stated().map(|term| with_usual_prefix(&term)),
            b"name" => self.param.name = text.to_owned(),
            b"value" => self.value = text.to_owned(),
            b"type" => self.is_text = text.ends_with("string"),
            b"unitAccession" => self.param.unit = stated(),
            b"unitName" => self.unit_by_name = unit_named(text.trim()).map(str::to_owned).or_else(stated),
            _ => {}
        }
    }

    fn finish(self) -> Param {
        let value = if self.is_text && !self.value.is_empty() {
            Some(ParamValue::String(self.value))
        } else {
            ParamValue::parse(&self.value)
        };
        // An accession has seven digits. Where a writer mistyped it, the name counts.
        let is_sound = |unit: &String| unit.split_once(':').is_some_and(|(_, number)| number.len() == 7);
        let unit = match (self.param.unit, self.unit_by_name) {
            (Some(unit), Some(named)) if !is_sound(&unit) && is_sound(&named) => Some(named),
            (unit, named) => unit.or(named),
        };
        Param { value, unit, ..self.param }
    }
}

/// Early writers called the PSI-MS vocabulary `PSI`, or `PSI-MS`.
fn with_usual_prefix(accession: &str) -> String {
    match accession.split_once(':') {
        Some(("PSI" | "PSI-MS", number)) => format!("MS:{number}"),
        _ => accession.to_owned(),
    }
}

fn unit_named(name: &str) -> Option<&'static str> {
    UNITS.iter().find(|(_, names)| names.iter().any(|known| known.eq_ignore_ascii_case(name))).map(|(unit, _)| *unit)
}

pub(super) fn parse(start: &BytesStart) -> Result<Param> {
    let mut written = Written::default();
    for attribute in attributes(start) {
        let attribute = attribute?;
        if !attribute.key.as_ref().ends_with(b"Ref") {
            written.set(attribute.key.local_name().as_ref(), &text_of(&attribute));
        }
    }
    Ok(written.finish())
}

pub(super) fn of_element(element: &Element) -> Param {
    let mut written = Written::default();
    element.attributes.iter().for_each(|(name, text)| written.set(name.as_bytes(), text));
    written.finish()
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
