//! Everything before the spectra of an mzML file, as the file-level metadata of an archive.

use std::collections::HashMap;
use std::io::{BufRead, Cursor};

use mzdata::MzMLReader;
use mzdata::meta::{ComponentType, MSDataFileMetadata};
use quick_xml::Writer;
use quick_xml::events::{BytesStart, Event};
use serde_json::{Map, Value, json};

use super::events::Events;
use super::params::{self, attribute};
use crate::error::{Result, bad_content};

pub(super) struct Header {
    pub(super) description: Map<String, Value>,
    /// The parameter elements of each referenceable group.
    pub(super) groups: HashMap<String, Vec<BytesStart<'static>>>,
    /// The identifiers of the instrument configurations. A place in this list is a configuration's number.
    pub(super) instruments: Vec<String>,
    pub(super) default_instrument: u32,
    pub(super) has_contacts: bool,
}

impl Header {
    /// Reads up to and including the start of the `run` element.
    pub(super) fn read(events: &mut Events<impl BufRead>) -> Result<Self> {
        let mut groups = HashMap::new();
        let mut instruments = Vec::new();
        let mut vocabularies = Vec::new();
        let mut copy = Writer::new(Vec::new());
        let mut group = None;
        let mut is_mzml = false;
        let mut has_contacts = false;
        loop {
            // mzdata reads parameters only from elements that close themselves.
            let event = match events.next()? {
                Event::Start(start) if is_parameter(start.local_name().as_ref()) => Event::Empty(start),
                Event::End(end) if is_parameter(end.local_name().as_ref()) => continue,
                Event::End(end) if end.local_name().as_ref() == b"referenceableParamGroup" => {
                    groups.extend(group.take());
                    Event::End(end)
                }
                Event::Decl(_) => continue,
                other => other,
            };
            let mut is_run = false;
            if let Event::Start(start) | Event::Empty(start) = &event {
                let text = |name: &str| attribute(start, name).map(Option::unwrap_or_default);
                match start.local_name().as_ref() {
                    b"indexedmzML" => {}
                    b"mzML" => is_mzml = true,
                    other if !is_mzml => bad_content!("this is not mzML: its first element is <{}>", String::from_utf8_lossy(other)),
                    b"cv" => vocabularies.push(json!({ "id": text("id")?, "full_name": text("fullName")?, "version": text("version")?, "uri": text("URI")? })),
                    b"referenceableParamGroup" => group = Some((text("id")?, Vec::new())),
                    b"cvParam" | b"userParam" => group.iter_mut().for_each(|(_, group)| group.push(start.to_owned())),
                    b"instrumentConfiguration" => instruments.push(text("id")?),
                    b"contact" => has_contacts = true,
                    name => is_run = name == b"run",
                }
            }
            copy.write_event(event)?;
            if is_run {
                break;
            }
        }
        let mut xml = copy.into_inner();
        xml.extend(br#"<spectrumList count="0">"#);
        let reader = MzMLReader::new(Cursor::new(xml));
        if reader.state == mzdata::io::mzml::MzMLParserState::ParserError {
            bad_content!("its header, before the first spectrum, is malformed");
        }
        let mut description = describe(&reader);
        description.insert("cv_list".to_owned(), vocabularies.into());
        let default_instrument = reader.run_description().and_then(|run| run.default_instrument_id).unwrap_or(0);
        Ok(Self { description, groups, instruments, default_instrument, has_contacts })
    }
}

pub(super) fn is_parameter(element: &[u8]) -> bool {
    matches!(element, b"cvParam" | b"userParam" | b"referenceableParamGroupRef")
}

fn terms<'a>(params: impl IntoIterator<Item = &'a mzdata::Param>) -> Value {
    params.into_iter().map(|param| params::from_mzdata(param).to_json()).collect()
}

fn list<T>(items: impl IntoIterator<Item = T>, describe: impl Fn(T) -> Value) -> Value {
    items.into_iter().map(describe).collect()
}

fn describe(file: &impl MSDataFileMetadata) -> Map<String, Value> {
    let source_files = list(&file.file_description().source_files, |source| {
        let parameters = terms(source.file_format.iter().chain(&source.id_format).chain(&source.params));
        json!({ "id": source.id, "name": source.name, "location": source.location, "parameters": parameters })
    });
    let mut instruments: Vec<_> = file.instrument_configurations().values().collect();
    instruments.sort_by_key(|instrument| instrument.id);
    let instruments = list(instruments, |instrument| {
        let components = list(&instrument.components, |component| {
            let ty = match component.component_type {
                ComponentType::IonSource => "ionsource",
                ComponentType::Detector => "detector",
                _ => "analyzer",
            };
            json!({ "component_type": ty, "order": component.order, "parameters": terms(&component.params) })
        });
        json!({ "id": instrument.id, "components": components, "parameters": terms(&instrument.params), "software_reference": instrument.software_reference })
    });
    let processing = list(file.data_processings(), |processing| {
        let methods = list(
            &processing.methods,
            |method| json!({ "order": method.order, "software_reference": method.software_reference, "parameters": terms(&method.params) }),
        );
        json!({ "id": processing.id, "methods": methods })
    });
    let settings = list(file.scan_settings().into_iter().flatten(), |settings| {
        let targets = list(&settings.targets, |target| json!({ "parameters": terms(target) }));
        json!({ "id": settings.id, "source_file_references": settings.source_file_refs, "targets": targets, "parameters": terms(&settings.params) })
    });
    let run = file.run_description().map(|run| {
        json!({
            "id": run.id,
            "default_data_processing_id": run.default_data_processing_id,
            "default_instrument_id": run.default_instrument_id,
            "default_source_file_id": run.default_source_file_id,
            "start_time": run.start_time.map(|time| time.to_rfc3339()),
        })
    });
    let parts = [
        (
            "file_description",
            json!({ "contents": terms(&file.file_description().contents), "source_files": source_files }),
        ),
        ("instrument_configuration_list", instruments),
        (
            "software_list",
            list(
                file.softwares(),
                |software| json!({ "id": software.id, "version": software.version, "parameters": terms(&software.params) }),
            ),
        ),
        (
            "sample_list",
            list(
                file.samples(),
                |sample| json!({ "id": sample.id, "name": sample.name, "parameters": terms(&sample.params) }),
            ),
        ),
        ("data_processing_method_list", processing),
        ("scan_settings_list", settings),
        ("run", run.into()),
    ];
    parts.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}
