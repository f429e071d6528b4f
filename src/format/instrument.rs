//! The file-level metadata of a run whose format has only names and values for it.

use serde_json::{Value, json};

use super::record::{Param, ParamValue, parameters_json};
use super::run_output::Description;

/// What a run says of how it was acquired.
#[derive(Default)]
pub(super) struct Acquisition {
    pub(super) file_name: String,
    /// The format of the file and of its identifiers.
    pub(super) file_terms: Vec<Param>,
    pub(super) model: Option<String>,
    pub(super) serial_number: Option<String>,
    pub(super) instrument_terms: Vec<Param>,
    /// In their order, each with its kind: `ionsource`, `analyzer` or `detector`.
    pub(super) components: Vec<(&'static str, Param)>,
    pub(super) software: Option<String>,
    pub(super) software_version: Option<String>,
    pub(super) operator: Option<String>,
    pub(super) sample: Option<String>,
    /// As RFC 3339 has it.
    pub(super) start_time: Option<String>,
    pub(super) run_terms: Vec<Param>,
}

/// A term whose value is text.
pub(super) fn text_term(accession: &str, name: &str, text: String) -> Param {
    Param::term(accession, name, Some(ParamValue::String(text)))
}

impl Acquisition {
    pub(super) fn describe(self, run_id: &str) -> Description {
        let model = self.model.map(|model| text_term("MS:1000031", "instrument model", model));
        let serial = self.serial_number.map(|serial| text_term("MS:1000529", "instrument serial number", serial));
        let terms = [model, serial].into_iter().flatten().chain(self.instrument_terms).collect::<Vec<_>>();
        let component = |((kind, term), order): (&(&str, Param), u32)| json!({ "component_type": kind, "order": order, "parameters": [term.to_json()] });
        let instrument = json!({
            "id": 0,
            "components": self.components.iter().zip(1..).map(component).collect::<Value>(),
            "software_reference": self.software.as_ref().map(|_| "acquisition"),
            "parameters": parameters_json(&terms),
        });
        let software = self.software.map(|name| {
            let term = text_term("MS:1001455", "acquisition software", name);
            json!({ "id": "acquisition", "version": self.software_version, "parameters": [term.to_json()] })
        });
        let contact =
            self.operator.map(|name| json!({ "contact_name": name, "contact_affiliation": "", "parameters": [] }));
        let sample = self.sample.map(|name| json!({ "id": "sample_1", "name": name, "parameters": [] }));
        let file = json!({ "id": "file_1", "name": self.file_name, "location": "", "parameters": parameters_json(&self.file_terms) });
        let parts = [
            (
                "file_description",
                json!({ "contents": [], "source_files": [file], "contacts": Vec::from_iter(contact) }),
            ),
            ("software_list", Value::from_iter(software)),
            ("sample_list", Value::from_iter(sample)),
            ("instrument_configuration_list", json!([instrument])),
            (
                "run",
                json!({ "id": run_id, "start_time": self.start_time, "parameters": parameters_json(&self.run_terms) }),
            ),
        ];
        parts.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
    }
}
