//! All that comes before the spectra, from the file-level metadata of one or more archives.

use std::io::Write;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::markup::Markup;
use super::names::{Names, Part};
use crate::format::record::{Param, ParamValue, parameters_from_json};

const SOFTWARE: &str = "mzpeak-sql";

/// A run whose spectra go into the file.
pub(crate) struct RunHeader {
    pub(crate) name: String,
    /// As the archive's index has it.
    pub(crate) description: Value,
}

/// What the lists of records name as their defaults.
pub(super) struct Defaults {
    pub(super) processing: String,
    pub(super) instrument: String,
}

/// A part of one run's metadata, and its name in the file.
struct Named {
    run: usize,
    name: String,
    item: Value,
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn terms(item: &Value) -> Vec<Param> {
    parameters_from_json(&item["parameters"])
}

fn text<'a>(item: &'a Value, key: &str) -> Option<&'a str> {
    Some(item[key].as_str().unwrap_or_default())
}

pub(super) struct Header<'a> {
    pub(super) runs: &'a [RunHeader],
    pub(super) names: &'a mut Names,
}

impl Header<'_> {
    /// The list at `path` of all runs, and then `own`.
    fn declare(&mut self, part: Part, path: &str, own: Option<Value>) -> Vec<Named> {
        let of_run = |(run, header): (usize, &RunHeader)| {
            header
                .description
                .pointer(path)
                .map_or(&[][..], items)
                .iter()
                .map(|item| (run, item.clone()))
                .collect::<Vec<_>>()
        };
        let all = self.runs.iter().enumerate().flat_map(of_run).chain(own.map(|item| (self.runs.len(), item)));
        all.map(|(run, item)| Named { run, name: self.names.declare(run, part, &item["id"]), item }).collect()
    }

    /// Leaves the element `run` open.
    pub(super) fn write<W: Write>(mut self, out: &mut Markup<W>) -> Defaults {
        let only = if let [run] = self.runs { &run.description } else { &Value::Null };
        let schema = "http://psi.hupo.org/ms/mzml http://psidev.info/files/ms/mzML/xsd/mzML1.1.0.xsd";
        let root = [
            ("xmlns", Some("http://psi.hupo.org/ms/mzml")),
            ("xmlns:xsi", Some("http://www.w3.org/2001/XMLSchema-instance")),
            ("xsi:schemaLocation", Some(schema)),
            ("accession", only["accession"].as_str()),
            ("id", only["id"].as_str()),
            ("version", Some("1.1.0")),
        ];
        out.open("mzML", &root);
        self.vocabularies(out);
        self.file_description(out);
        let samples = self.declare(Part::Sample, "/sample_list", None);
        out.list("sampleList", &samples, |out, Named { name, item, .. }| {
            out.with_terms("sample", &[("id", Some(name)), ("name", item["name"].as_str())], &terms(item));
        });
        let software = self.software(out);
        self.scan_settings(out);
        let first_instrument = self.instruments(out);
        let export = self.processing(out, &software);

        let run = &only["run"];
        let find = |part, key: &str| self.names.find(0, part, &run[key]).filter(|_| !run.is_null()).map(str::to_owned);
        let instrument = find(Part::Instrument, "default_instrument_id").unwrap_or(first_instrument);
        let processing = find(Part::Processing, "default_data_processing_id").unwrap_or(export);
        let source_file = find(Part::SourceFile, "default_source_file_id");
        let mut run_terms = terms(run);
        let mut take_attribute = |name: &str, is_valid: &dyn Fn(&str) -> bool| {
            let is_it = |term: &Param| {
                term.accession.is_none() && term.name == name && term.text().is_some_and(|text| is_valid(&text))
            };
            run_terms.remove(run_terms.iter().position(is_it)?).text()
        };
        // An archive has a time of unknown zone with this offset, and as it was written among the terms.
        let start = run["start_time"].as_str().filter(|time| chrono::DateTime::parse_from_rfc3339(time).is_ok());
        let start = start.map(|time| time.trim_end_matches("-00:00"));
        take_attribute("startTimeStamp", &|stamp| Some(stamp) == start);
        let sample = take_attribute("sampleRef", &|id| samples.iter().any(|sample| sample.name == id));
        let attributes = [
            ("id", Some(&*self.names.declare(0, Part::Run, &run["id"]))),
            ("defaultInstrumentConfigurationRef", Some(&instrument)),
            ("defaultSourceFileRef", source_file.as_deref()),
            ("sampleRef", sample.as_deref()),
            ("startTimeStamp", start),
        ];
        out.open("run", &attributes);
        out.terms(&run_terms);
        Defaults { processing, instrument }
    }

    fn vocabularies<W: Write>(&mut self, out: &mut Markup<W>) {
        let needed = [
            json!({ "id": "MS", "full_name": "Proteomics Standards Initiative Mass Spectrometry Ontology", "uri": "http://purl.obolibrary.org/obo/ms.obo" }),
            json!({ "id": "UO", "full_name": "Units of measurement ontology", "uri": "http://purl.obolibrary.org/obo/uo.obo" }),
        ];
        let mut all: Vec<&Value> = Vec::new();
        for vocabulary in self.runs.iter().flat_map(|run| items(&run.description["cv_list"])).chain(&needed) {
            if all.iter().all(|known| known["id"] != vocabulary["id"]) {
                all.push(vocabulary);
            }
        }
        out.list("cvList", &all, |out, vocabulary| {
            let id = self.names.declare(0, Part::Vocabulary, &vocabulary["id"]);
            let uri = as_uri(vocabulary["uri"].as_str().unwrap_or_default());
            let (name, version) = (text(vocabulary, "full_name"), vocabulary["version"].as_str());
            out.empty("cv", &[("id", Some(&id)), ("fullName", name), ("version", version), ("URI", Some(&uri))]);
            out.vocabularies.push(id);
        });
    }

    fn file_description<W: Write>(&mut self, out: &mut Markup<W>) {
        let descriptions = || self.runs.iter().map(|run| &run.description["file_description"]);
        let mut contents = Vec::new();
        for term in descriptions().flat_map(|file| parameters_from_json(&file["contents"])) {
            if self.runs.len() == 1 || !contents.contains(&term) {
                contents.push(term);
            }
        }
        let contacts: Vec<&Value> = descriptions().flat_map(|file| items(&file["contacts"])).collect();
        out.open("fileDescription", &[]);
        out.with_terms("fileContent", &[], &contents);
        let files = self.declare(Part::SourceFile, "/file_description/source_files", None);
        out.list("sourceFileList", &files, |out, Named { name, item, .. }| {
            let location = as_uri(item["location"].as_str().unwrap_or_default());
            out.with_terms(
                "sourceFile",
                &[("id", Some(name)), ("name", text(item, "name")), ("location", Some(&location))],
                &terms(item),
            );
        });
        contacts.iter().for_each(|contact| out.with_terms("contact", &[], &terms(contact)));
        out.close();
    }

    /// Returns the name of this program.
    fn software<W: Write>(&mut self, out: &mut Markup<W>) -> String {
        let tool =
            Param::term("MS:1000799", "custom unreleased software tool", Some(ParamValue::String(SOFTWARE.to_owned())));
        let own = json!({ "id": SOFTWARE, "version": env!("CARGO_PKG_VERSION"), "parameters": [tool.to_json()] });
        let mut all = self.declare(Part::Software, "/software_list", Some(own));
        out.list("softwareList", &all, |out, Named { name, item, .. }| {
            out.with_terms("software", &[("id", Some(name)), ("version", text(item, "version"))], &terms(item));
        });
        all.pop().map(|own| own.name).unwrap_or_default()
    }

    fn scan_settings<W: Write>(&mut self, out: &mut Markup<W>) {
        let all = self.declare(Part::ScanSettings, "/scan_settings_list", None);
        out.list("scanSettingsList", &all, |out, Named { run, name, item }| {
            out.open("scanSettings", &[("id", Some(name))]);
            out.terms(&terms(item));
            let files = items(&item["source_file_references"])
                .iter()
                .filter_map(|id| self.names.find(*run, Part::SourceFile, id));
            out.list("sourceFileRefList", &files.collect::<Vec<_>>(), |out, file| {
                out.empty("sourceFileRef", &[("ref", Some(file))])
            });
            out.list("targetList", items(&item["targets"]), |out, target| {
                out.with_terms("target", &[], &terms(target))
            });
            out.close();
        });
    }

    /// Returns the name of the first.
    fn instruments<W: Write>(&mut self, out: &mut Markup<W>) -> String {
        let has_none = self.runs.iter().all(|run| items(&run.description["instrument_configuration_list"]).is_empty());
        let all =
            self.declare(Part::Instrument, "/instrument_configuration_list", has_none.then(|| json!({ "id": 0 })));
        out.list("instrumentConfigurationList", &all, |out, Named { run, name, item }| {
            out.open("instrumentConfiguration", &[("id", Some(name))]);
            out.terms(&terms(item));
            out.list("componentList", &components(items(&item["components"])), |out, (element, component)| {
                out.with_terms(element, &[("order", Some(&order(component)))], &terms(component));
            });
            if let Some(software) = self.names.find(*run, Part::Software, &item["software_reference"]) {
                out.empty("softwareRef", &[("ref", Some(software))]);
            }
            out.close();
        });
        all[0].name.clone()
    }

    /// Returns the name of this export. `software` is that of this program.
    fn processing<W: Write>(&mut self, out: &mut Markup<W>, software: &str) -> String {
        let step = Param::term("MS:1000544", "Conversion to mzML", None);
        let own = json!({ "id": "mzml_export", "methods": [{ "order": 1, "parameters": [step.to_json()] }] });
        let mut all = self.declare(Part::Processing, "/data_processing_method_list", Some(own));
        out.list("dataProcessingList", &all, |out, Named { run, name, item }| {
            out.open("dataProcessing", &[("id", Some(name))]);
            let methods = items(&item["methods"]);
            for method in methods.iter().chain(methods.is_empty().then_some(&Value::Null)) {
                let by = self.names.find(*run, Part::Software, &method["software_reference"]).unwrap_or(software);
                out.with_terms(
                    "processingMethod",
                    &[("order", Some(&order(method))), ("softwareRef", Some(by))],
                    &terms(method),
                );
            }
            out.close();
        });
        all.pop().map(|own| own.name).unwrap_or_default()
    }
}

fn order(item: &Value) -> String {
    item["order"].as_u64().unwrap_or(0).min(i32::MAX as u64).to_string()
}

/// Each with its element. The schema wants none at all, or some of each kind.
fn components(stored: &[Value]) -> Vec<(&'static str, &Value)> {
    let mut all = Vec::new();
    for element in ["source", "analyzer", "detector"] {
        let is_of_kind = |component: &&Value| {
            component["component_type"].as_str().is_some_and(|ty| ty.to_lowercase().ends_with(element))
        };
        let mut of_kind: Vec<&Value> = stored.iter().filter(is_of_kind).collect();
        of_kind.extend((of_kind.is_empty() && !stored.is_empty()).then_some(&Value::Null));
        all.extend(of_kind.into_iter().map(|component| (element, component)));
    }
    all
}

/// As it is if a validator would take it. A path from Windows is mended, and anything else has its marks escaped.
fn as_uri(stored: &str) -> String {
    let mut uri = stored.to_owned();
    if let Some(path) = stored.strip_prefix("file://")
        && path.split('/').next().is_some_and(|host| host.contains([':', '\\']))
    {
        uri = format!("file:///{}", path.replace('\\', "/"));
    }
    let is_escape = |rest: &str| rest.len() >= 2 && rest.as_bytes()[..2].iter().all(u8::is_ascii_hexdigit);
    let is_valid = uri.split('%').skip(1).all(is_escape)
        && !uri.contains(['[', ']', '#'])
        && (!uri.contains(':') || url::Url::parse(&uri).is_ok());
    if is_valid { uri } else { utf8_percent_encode(stored, NON_ALPHANUMERIC).to_string() }
}
