//! Everything before the spectra of an mzML file, as the file-level metadata of an archive.
//!
//! Each part takes from its element what has a place of its own. All that is left, at any depth,
//! becomes its parameters, so that nothing is dropped.

use chrono::{DateTime, NaiveDateTime};
use serde_json::{Value, json};

use super::params::{self, Expansion, Groups};
use crate::base::error::Result;
use crate::format::record::{Param, parameters_json};
use crate::format::run_output::{Description, Warnings};
use crate::format::xml::Element;

/// What the records of a file refer to.
#[derive(Default, Clone)]
pub(super) struct References {
    pub(super) groups: Groups,
    /// The identifiers of the instrument configurations. A place in this list is a configuration's number.
    pub(super) instruments: Vec<String>,
    pub(super) default_instrument: u32,
    pub(super) processing: Vec<String>,
}

/// Reads the parts of a header.
pub(super) struct Header<'a> {
    references: &'a mut References,
    warnings: &'a mut Warnings,
    expansion: Expansion,
}

impl<'a> Header<'a> {
    pub(super) fn new(references: &'a mut References, warnings: &'a mut Warnings) -> Self {
        Self { references, warnings, expansion: Expansion::default() }
    }

    /// Takes the known lists out of `root`, the `mzML` element.
    pub(super) fn describe(&mut self, root: &mut Element) -> Result<Description> {
        for mut group in root.take_children("referenceableParamGroup") {
            let id = group.take("id").unwrap_or_default();
            let parameters = self.parameters(group)?;
            self.references.groups.add(id, parameters);
        }
        let mut description = Description::new();
        for name in ["id", "accession"] {
            description.extend(root.take(name).map(|value| (name.to_owned(), value.into())));
        }
        let file = root.take_children("fileDescription").into_iter().next().unwrap_or_default();
        // mzML 1.0 calls the scan settings acquisition settings.
        let settings = [root.take_children("scanSettings"), root.take_children("acquisitionSettings")];
        let parts = [
            ("cv_list", root.take_children("cv").into_iter().map(vocabulary).collect()),
            ("file_description", self.file_description(file)?),
            ("sample_list", self.list(root.take_children("sample"), Self::sample)?),
            ("software_list", self.list(root.take_children("software"), Self::software)?),
            ("scan_settings_list", self.list(settings.into_iter().flatten().collect(), Self::scan_settings)?),
            (
                "instrument_configuration_list",
                self.list(root.take_children("instrumentConfiguration"), Self::instrument)?,
            ),
            ("data_processing_method_list", self.list(root.take_children("dataProcessing"), Self::processing)?),
        ];
        description.extend(parts.map(|(key, value)| (key.to_owned(), value)));
        Ok(description)
    }

    /// Takes the attributes of `run` that have a place of their own.
    pub(super) fn run(&mut self, run: &mut Element) -> Value {
        if let Some(id) = run.take("defaultInstrumentConfigurationRef") {
            self.references.default_instrument = self.references.instrument(&id).unwrap_or(0);
        }
        let stamp = run.get("startTimeStamp").map(str::trim).unwrap_or_default();
        let start_time = match DateTime::parse_from_rfc3339(stamp) {
            Ok(time) => run.take("startTimeStamp").map(|_| time.to_rfc3339()),
            // The stamp stays among the parameters, as it is written.
            Err(_) => local_time(stamp),
        };
        json!({
            "id": run.take("id"),
            "default_instrument_id": self.references.default_instrument,
            "default_source_file_id": run.take("defaultSourceFileRef"),
            "start_time": start_time,
        })
    }

    /// All that is left of `element`. Attributes become user parameters.
    pub(super) fn parameters(&mut self, element: Element) -> Result<Vec<Param>> {
        let mut parameters = Vec::new();
        let mut attributes = Vec::new();
        self.collect(element, "", &mut parameters, &mut attributes)?;
        parameters.extend(attributes);
        Ok(parameters)
    }

    fn collect(&mut self, element: Element, prefix: &str, terms: &mut Vec<Param>, rest: &mut Vec<Param>) -> Result {
        for (name, value) in element.attributes.iter().filter(|(name, value)| name != "count" && !value.is_empty()) {
            rest.push(Param::user(&format!("{prefix}{name}"), value));
        }
        if !element.text.is_empty() {
            rest.push(Param::user(&element.name, &element.text));
        }
        for child in element.children {
            match child.name.as_str() {
                "cvParam" | "userParam" | "softwareParam" => terms.push(params::of_element(&child)),
                "referenceableParamGroupRef" => {
                    let id = child.get("ref").unwrap_or_default();
                    terms.extend_from_slice(self.references.groups.expand(id, &mut self.expansion, self.warnings)?);
                }
                name => {
                    let prefix = format!("{name:.60} ");
                    self.collect(child, &prefix, terms, rest)?;
                }
            }
        }
        Ok(())
    }

    /// `object` with the parameters that are left of `element`.
    fn with_parameters(&mut self, mut object: Value, element: Element) -> Result<Value> {
        object["parameters"] = parameters_json(&self.parameters(element)?);
        Ok(object)
    }

    fn list(&mut self, elements: Vec<Element>, describe: fn(&mut Self, Element) -> Result<Value>) -> Result<Value> {
        elements.into_iter().map(|element| describe(self, element)).collect()
    }

    fn file_description(&mut self, mut file: Element) -> Result<Value> {
        let source_files = self.list(file.take_children("sourceFile"), Self::source_file)?;
        let contacts = self.list(file.take_children("contact"), Self::contact)?;
        let contents = parameters_json(&self.parameters(file)?);
        Ok(json!({ "contents": contents, "source_files": source_files, "contacts": contacts }))
    }

    fn source_file(&mut self, mut file: Element) -> Result<Value> {
        let [id, name, location] = ["id", "name", "location"].map(|name| file.take(name).unwrap_or_default());
        self.with_parameters(json!({ "id": id, "name": name, "location": location }), file)
    }

    fn contact(&mut self, contact: Element) -> Result<Value> {
        let parameters = self.parameters(contact)?;
        let text = |accession: &str| {
            parameters.iter().find(|term| term.is(accession)).and_then(Param::text).unwrap_or_default()
        };
        Ok(
            json!({ "contact_name": text("MS:1000586"), "contact_affiliation": text("MS:1000590"), "parameters": parameters_json(&parameters) }),
        )
    }

    fn sample(&mut self, mut sample: Element) -> Result<Value> {
        let object = json!({ "id": sample.take("id").unwrap_or_default(), "name": sample.take("name") });
        self.with_parameters(object, sample)
    }

    fn software(&mut self, mut software: Element) -> Result<Value> {
        // mzML 1.0 has the version on the `softwareParam`.
        let version =
            software.take("version").or_else(|| software.children.iter_mut().find_map(|term| term.take("version")));
        let object = json!({ "id": software.take("id").unwrap_or_default(), "version": version.unwrap_or_default() });
        self.with_parameters(object, software)
    }

    fn scan_settings(&mut self, mut settings: Element) -> Result<Value> {
        let files: Vec<String> =
            settings.take_children("sourceFileRef").iter_mut().filter_map(|file| file.take("ref")).collect();
        let targets =
            self.list(settings.take_children("target"), |header, target| header.with_parameters(json!({}), target))?;
        let object = json!({ "id": settings.take("id").unwrap_or_default(), "source_file_references": files, "targets": targets });
        self.with_parameters(object, settings)
    }

    fn instrument(&mut self, mut instrument: Element) -> Result<Value> {
        let mut components = Vec::new();
        for (name, kind) in [("source", "ionsource"), ("analyzer", "analyzer"), ("detector", "detector")] {
            for mut component in instrument.take_children(name) {
                let object = json!({ "component_type": kind, "order": take_order(&mut component) });
                components.push(self.with_parameters(object, component)?);
            }
        }
        let software = instrument.take_children("softwareRef").iter_mut().find_map(|software| software.take("ref"));
        let object = json!({ "id": self.references.instruments.len(), "components": components, "software_reference": software });
        self.references.instruments.push(instrument.take("id").unwrap_or_default());
        self.with_parameters(object, instrument)
    }

    fn processing(&mut self, mut processing: Element) -> Result<Value> {
        // mzML 1.0 names the software once for all methods.
        let shared_software = processing.take("softwareRef");
        let id = processing.take("id").unwrap_or_default();
        let mut methods = Vec::new();
        for mut method in processing.take_children("processingMethod") {
            let software = method.take("softwareRef").or(shared_software.clone());
            let object = json!({ "order": take_order(&mut method), "software_reference": software });
            methods.push(self.with_parameters(object, method)?);
        }
        let rest = self.parameters(processing)?;
        if !rest.is_empty() {
            methods.push(json!({ "order": methods.len(), "software_reference": shared_software, "parameters": parameters_json(&rest) }));
        }
        self.references.processing.push(id.clone());
        Ok(json!({ "id": id, "methods": methods }))
    }
}

impl References {
    pub(super) fn instrument(&self, id: &str) -> Option<u32> {
        self.instruments.iter().position(|known| known == id).map(|at| at as u32)
    }
}

fn vocabulary(mut cv: Element) -> Value {
    let id = cv.take("id").or_else(|| cv.take("cvLabel")).unwrap_or_default();
    let [name, version, uri] = ["fullName", "version", "URI"].map(|name| cv.take(name).unwrap_or_default());
    json!({ "id": id, "full_name": name, "version": version, "uri": uri })
}

/// An order that is no whole number counts as 0, and stays among the parameters.
fn take_order(element: &mut Element) -> i64 {
    let Some(order) = element.get("order").and_then(|order| order.trim().parse().ok()) else { return 0 };
    element.take("order");
    order
}

/// A time with no zone. The format requires one, and RFC 3339 writes an unknown offset as `-00:00`.
fn local_time(stamp: &str) -> Option<String> {
    let time = NaiveDateTime::parse_from_str(&stamp.replacen(' ', "T", 1), "%Y-%m-%dT%H:%M:%S%.f").ok()?;
    Some(format!("{}-00:00", time.format("%Y-%m-%dT%H:%M:%S%.f")))
}
