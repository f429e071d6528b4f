//! The file-level metadata: what the specification requires, and the record of this conversion.

use serde_json::{Map, Value, json};

use super::options::{ArchiveSummary, IntensityEncoding, MzEncoding, WriteOptions};
use crate::format::{Param, ParamValue};
use crate::ingest::point_order::PointOrder;

const SOFTWARE: &str = "mzpeak-sql";

/// The steps of the conversion. Each lossy one is named, with the largest error that it made.
fn steps(options: &WriteOptions, summary: &ArchiveSummary) -> Vec<Value> {
    let figure =
        |name: &str, value: ParamValue| Param { name: name.to_owned(), value: Some(value), ..Param::default() };
    let mut steps = vec![Param::term("MS:1000530", "file format conversion", None)];
    steps.extend(summary.point_order.order().filter(|_| summary.sorted > 0).map(PointOrder::term));
    if summary.centroided > 0 {
        steps.push(Param::term("MS:1000035", "peak picking", None));
    }
    if options.mz == MzEncoding::Numpress {
        steps.push(Param::term("MS:1002312", "MS-Numpress linear prediction compression", None));
    }
    if options.strip_zeros {
        steps.push(figure("zeros stripped", ParamValue::Integer(summary.stripped_zeros as i64)));
    }
    if options.strip_zeros || options.mz == MzEncoding::Numpress {
        steps.push(figure("largest m/z error", ParamValue::Float(summary.mz_error)));
    }
    match options.intensity {
        IntensityEncoding::Plain => {}
        IntensityEncoding::Slof => {
            steps.push(Param::term("MS:1002314", "MS-Numpress short logged float compression", None))
        }
        IntensityEncoding::Pic => {
            steps.push(Param::term("MS:1002313", "MS-Numpress positive integer compression", None))
        }
    }
    if options.intensity != IntensityEncoding::Plain {
        steps.push(figure("largest intensity error", ParamValue::Float(summary.intensity_error)));
        steps.push(figure("largest relative intensity error", ParamValue::Float(summary.relative_intensity_error)));
    }
    steps.iter().map(Param::to_json).collect()
}

/// Adds `item` to a list, under an identifier that begins with `stem` and is new to it.
fn append(description: &mut Map<String, Value>, list: &str, stem: &str, mut item: Value) -> String {
    let mut items = description.get(list).and_then(Value::as_array).cloned().unwrap_or_default();
    let mut ids = std::iter::once(stem.to_owned()).chain((2..).map(|number| format!("{stem}_{number}")));
    let id = ids.find(|id| items.iter().all(|item| item["id"] != *id)).unwrap_or_default();
    item["id"] = json!(id);
    items.push(item);
    description.insert(list.to_owned(), items.into());
    id
}

/// Gives `object` each of the `defaults` that it lacks, or has as null.
fn fill(object: &mut Value, defaults: &Value) {
    if !object.is_object() {
        *object = json!({});
    }
    for (key, default) in defaults.as_object().into_iter().flatten() {
        if object[key].is_null() {
            object[key] = default.clone();
        }
    }
}

pub(super) fn complete(
    mut description: Map<String, Value>,
    options: &WriteOptions,
    summary: &ArchiveSummary,
    is_imaging: bool,
) -> Map<String, Value> {
    let tool =
        Param::term("MS:1000799", "custom unreleased software tool", Some(ParamValue::String(SOFTWARE.to_owned())));
    let software = json!({ "version": env!("CARGO_PKG_VERSION"), "parameters": [tool.to_json()] });
    let software = append(&mut description, "software_list", SOFTWARE, software);
    let methods =
        json!({ "methods": [{ "order": 1, "software_reference": software, "parameters": steps(options, summary) }] });
    let processing = append(&mut description, "data_processing_method_list", "mzpeak_conversion", methods);
    description.insert("version".to_owned(), json!("0.9.0"));

    let mut all = Value::Object(description);
    fill(&mut all, &json!({ "cv_list": [], "sample_list": [], "scan_settings_list": [] }));
    fill(&mut all["file_description"], &json!({ "contents": [], "source_files": [] }));
    if all["instrument_configuration_list"].as_array().is_none_or(Vec::is_empty) {
        all["instrument_configuration_list"] = json!([{ "id": 0, "components": [], "parameters": [] }]);
    }
    for sample in all["sample_list"].as_array_mut().into_iter().flatten() {
        fill(sample, &json!({ "name": "" }));
    }
    let run = &mut all["run"];
    if let Some(instrument) = run.as_object_mut().and_then(|run| run.remove("default_instrument_configuration_id")) {
        fill(run, &json!({ "default_instrument_id": instrument }));
    }
    clear_loose_references(&mut all);
    add_unknowns(&mut all);
    if is_imaging {
        fill(&mut all["imaging"], &json!({ "is_imaging": true }));
    }
    let defaults = json!({
        "id": "run",
        "default_data_processing_id": processing,
        "default_instrument_id": all["instrument_configuration_list"][0]["id"],
        "default_source_file_id": all["file_description"]["source_files"][0]["id"],
    });
    fill(&mut all["run"], &defaults);
    all["cv_list"] = vocabularies(&all["cv_list"], is_imaging).into();
    if let Value::Object(description) = all { description } else { Map::new() }
}

/// The schemas want a source file, and software for each instrument and step, where a source names none.
fn add_unknowns(all: &mut Value) {
    const UNKNOWN: &str = "unknown";
    let mut names_unknown = false;
    let mut refer = |item: &mut Value| {
        fill(item, &json!({ "software_reference": UNKNOWN, "parameters": [] }));
        names_unknown |= item["software_reference"] == UNKNOWN;
    };
    objects(all.get_mut("instrument_configuration_list")).for_each(&mut refer);
    for processing in objects(all.get_mut("data_processing_method_list")) {
        objects(processing.get_mut("methods")).for_each(&mut refer);
    }
    if let Some(list) = all["software_list"].as_array_mut()
        && names_unknown
        && list.iter().all(|software| software["id"] != UNKNOWN)
    {
        let tool =
            Param::term("MS:1000799", "custom unreleased software tool", Some(ParamValue::String(UNKNOWN.to_owned())));
        list.push(json!({ "id": UNKNOWN, "version": UNKNOWN, "parameters": [tool.to_json()] }));
    }
    objects(all.get_mut("software_list")).for_each(|software| fill(software, &json!({ "version": UNKNOWN })));
    let files = &mut all["file_description"]["source_files"];
    if files.as_array().is_none_or(Vec::is_empty) {
        *files = json!([{ "id": UNKNOWN, "name": UNKNOWN }]);
    }
    objects(Some(files)).for_each(|file| fill(file, &json!({ "name": "", "location": "", "parameters": [] })));
}

/// The objects of a list.
fn objects(list: Option<&mut Value>) -> impl Iterator<Item = &mut Value> {
    list.and_then(Value::as_array_mut).into_iter().flatten().filter(|item| item.is_object())
}

/// Sets each reference that names nothing to null.
fn clear_loose_references(all: &mut Value) {
    let ids =
        |list: &Value| -> Vec<Value> { list.as_array().into_iter().flatten().map(|item| item["id"].clone()).collect() };
    let clear = |reference: &mut Value, known: &[Value]| {
        if !known.contains(reference) {
            *reference = Value::Null;
        }
    };
    let software = ids(&all["software_list"]);
    let source_files = ids(&all["file_description"]["source_files"]);
    let processing = ids(&all["data_processing_method_list"]);
    let instruments = ids(&all["instrument_configuration_list"]);
    for instrument in objects(all.get_mut("instrument_configuration_list")) {
        clear(&mut instrument["software_reference"], &software);
    }
    for processing in objects(all.get_mut("data_processing_method_list")) {
        objects(processing.get_mut("methods")).for_each(|method| clear(&mut method["software_reference"], &software));
    }
    for settings in objects(all.get_mut("scan_settings_list")) {
        if let Some(references) = settings.get_mut("source_file_references").and_then(Value::as_array_mut) {
            references.retain(|reference| source_files.contains(reference));
        }
    }
    if let Some(run) = all.get_mut("run").filter(|run| run.is_object()) {
        clear(&mut run["default_source_file_id"], &source_files);
        clear(&mut run["default_data_processing_id"], &processing);
        clear(&mut run["default_instrument_id"], &instruments);
    }
}

/// The terms that this writer adds are from these versions of MS and UO, so they replace the `stated` ones.
fn vocabularies(stated: &Value, is_imaging: bool) -> Vec<Value> {
    let vocabulary = |id: &str, name: &str, version: &str, uri: &str| json!({ "id": id, "full_name": name, "version": version, "uri": uri });
    let mut list = vec![
        vocabulary(
            "MS",
            "Proteomics Standards Initiative Mass Spectrometry Ontology",
            "4.1.249",
            "http://purl.obolibrary.org/obo/ms/4.1.249/psi-ms.obo",
        ),
        vocabulary(
            "UO",
            "Units of measurement ontology",
            "2026-01-16",
            "http://purl.obolibrary.org/obo/uo/releases/2026-01-16/uo.obo",
        ),
    ];
    let imaging = vocabulary(
        "IMS",
        "Mass Spectrometry Imaging Ontology",
        "1.1.0",
        "https://raw.githubusercontent.com/imzML/imzML/master/imagingMS.obo",
    );
    for other in stated.as_array().into_iter().flatten().chain(is_imaging.then_some(&imaging)) {
        if list.iter().all(|known| known["id"] != other["id"]) {
            list.push(other.clone());
        }
    }
    list
}
