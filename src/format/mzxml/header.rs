//! Everything before the scans of an mzXML file, as the file-level metadata of an archive.

use serde_json::{Value, json};

use crate::format::record::{Param, ParamValue, parameters_json};
use crate::format::run_output::Description;
use crate::format::xml::Element;

/// The parts of a header that have been read.
#[derive(Default)]
pub(super) struct Header {
    source_files: Vec<Value>,
    contacts: Vec<Value>,
    software: Vec<Value>,
    instruments: Vec<Value>,
    processing: Vec<Value>,
    pub(super) run_parameters: Vec<Param>,
    /// The identifier of each instrument, by its number.
    pub(super) instrument_ids: Vec<Option<String>>,
    /// What the data processing says of scans that do not say it themselves.
    pub(super) is_centroid: Option<bool>,
}

impl Header {
    pub(super) fn add(&mut self, element: Element) {
        match element.name.as_str() {
            "parentFile" => self.add_source_file(element),
            "msInstrument" | "instrument" => self.add_instrument(element),
            "dataProcessing" => self.add_processing(element),
            _ => add_as_parameters(element, &mut self.run_parameters),
        }
    }

    fn add_source_file(&mut self, mut file: Element) {
        let path = file.take("fileName").unwrap_or_default();
        let (location, name) = path.rsplit_once(['/', '\\']).unwrap_or(("", &path));
        let checksum =
            file.take("fileSha1").map(|sha1| Param::term("MS:1000569", "SHA-1", Some(ParamValue::String(sha1))));
        let parameters = parameters_of(file, checksum);
        let id = format!("file_{}", self.source_files.len() + 1);
        self.source_files.push(json!({ "id": id, "name": name, "location": location, "parameters": parameters }));
    }

    /// Returns its identifier.
    fn add_software(&mut self, mut software: Element) -> String {
        let id = format!("software_{}", self.software.len() + 1);
        let version = software.take("version").unwrap_or_default();
        let name = Param::term("MS:1000531", "software", software.take("name").map(ParamValue::String));
        self.software.push(json!({ "id": id, "version": version, "parameters": parameters_of(software, Some(name)) }));
        id
    }

    fn add_instrument(&mut self, mut instrument: Element) {
        self.instrument_ids.push(instrument.take("msInstrumentID").or_else(|| instrument.take("id")));
        for mut operator in instrument.take_children("operator") {
            let names: Vec<String> = ["first", "last"].into_iter().filter_map(|name| operator.take(name)).collect();
            let parameters = parameters_of(operator, None);
            self.contacts
                .push(json!({ "contact_name": names.join(" "), "contact_affiliation": "", "parameters": parameters }));
        }
        let software: Vec<String> =
            instrument.take_children("software").into_iter().map(|software| self.add_software(software)).collect();
        // Version 1 has attributes where later ones have elements.
        let mut take_term = |element: &str, attribute: &str, accession: &str, name: &str| {
            let value = instrument
                .take_children(element)
                .iter_mut()
                .find_map(|part| part.take("value"))
                .or_else(|| instrument.take(attribute))?;
            Some(Param::term(accession, name, Some(ParamValue::String(value))))
        };
        let model = take_term("msModel", "model", "MS:1000031", "instrument model");
        let parts = [
            ("ionsource", take_term("msIonisation", "ionisation", "MS:1000008", "ionization type")),
            ("analyzer", take_term("msMassAnalyzer", "msType", "MS:1000443", "mass analyzer type")),
            ("detector", take_term("msDetector", "detector", "MS:1000026", "detector type")),
        ];
        let mut components = Vec::new();
        for (order, (kind, term)) in (1..).zip(parts) {
            components.extend(
                term.map(|term| json!({ "component_type": kind, "order": order, "parameters": [term.to_json()] })),
            );
        }
        self.instruments.push(json!({
            "id": self.instruments.len(),
            "components": components,
            "software_reference": software.first(),
            "parameters": parameters_of(instrument, model),
        }));
    }

    fn add_processing(&mut self, mut processing: Element) {
        // One step that picked peaks is enough.
        self.is_centroid = self.is_centroid.max(processing.get("centroided").and_then(flag));
        let software: Vec<String> =
            processing.take_children("software").into_iter().map(|software| self.add_software(software)).collect();
        let method = json!({ "order": 1, "software_reference": software.first(), "parameters": parameters_of(processing, None) });
        self.processing.push(json!({ "id": format!("processing_{}", self.processing.len() + 1), "methods": [method] }));
    }

    pub(super) fn finish(self) -> Description {
        let run = json!({ "parameters": parameters_json(&self.run_parameters), "default_data_processing_id": self.processing.first().map(|first| &first["id"]) });
        let parts = [
            (
                "file_description",
                json!({ "contents": [], "source_files": self.source_files, "contacts": self.contacts }),
            ),
            ("software_list", self.software.into()),
            ("instrument_configuration_list", self.instruments.into()),
            ("data_processing_method_list", self.processing.into()),
            ("run", run),
        ];
        parts.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
    }
}

/// An XML boolean.
pub(super) fn flag(text: &str) -> Option<bool> {
    match text.trim() {
        "1" | "true" => Some(true),
        "0" | "false" => Some(false),
        _ => None,
    }
}

fn parameters_of(element: Element, first: Option<Param>) -> Value {
    let mut parameters = Vec::from_iter(first);
    add_contents(element, "", &mut parameters);
    parameters_json(&parameters)
}

/// Adds the attributes and the children of `element` as user parameters.
pub(super) fn add_contents(element: Element, prefix: &str, parameters: &mut Vec<Param>) {
    for (name, value) in element.attributes.iter().filter(|(_, value)| !value.is_empty()) {
        parameters.push(user_parameter(format!("{prefix}{name}"), value));
    }
    element.children.into_iter().for_each(|child| add_as_parameters(child, parameters));
}

/// An element with a `value` is one parameter, and so is its text.
fn add_as_parameters(mut element: Element, parameters: &mut Vec<Param>) {
    let mut name = element.name.clone();
    if element.get("value").is_some() {
        name = element.take("name").or_else(|| element.take("category")).unwrap_or(name);
        parameters.push(user_parameter(name.clone(), &element.take("value").unwrap_or_default()));
    }
    if !element.text.is_empty() {
        parameters.push(Param::user(&name, &element.text));
    }
    add_contents(element, &format!("{name:.60} "), parameters);
}

fn user_parameter(name: String, value: &str) -> Param {
    Param { name, value: ParamValue::parse(value), ..Param::default() }
}
