//! The `runs` table: one row of file-level metadata for each source.

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use serde_json::Value;

use crate::archive::{Entity, Kind};
use crate::base::error::Result;
use crate::scan::{Column, Role, batch};
use crate::store::Io;
use crate::study::Run;

/// Parts of the file-level metadata that are given whole, as JSON.
const DOCUMENTS: [&str; 7] = [
    "file_description",
    "instrument_configuration_list",
    "software_list",
    "sample_list",
    "data_processing_method_list",
    "scan_settings_list",
    "cv_list",
];

pub(super) fn columns() -> [(&'static str, DataType); 19] {
    let mut names = [
        "location",
        "format_version",
        "instrument",
        "software",
        "id",
        "start_time",
        "source_file",
        "container",
        "generation",
        "layout",
        "size_bytes",
    ]
    .into_iter()
    .chain(DOCUMENTS)
    .chain(["metadata"]);
    std::array::from_fn(|_| names.next().unwrap_or_default())
        .map(|name| (name, if name == "size_bytes" { DataType::Int64 } else { DataType::Utf8 }))
}

/// The value of a column that says where and how the run is stored just now, and so is kept in no catalog.
pub(super) fn where_it_is(run: &Run, column: &str) -> Option<ScalarValue> {
    match column {
        "location" => Some(run.archive.location.to_string().into()),
        "size_bytes" => Some((run.archive.source_size() as i64).into()),
        _ => None,
    }
}

pub(super) async fn read(io: &Io, run: &Run, columns: &[Column]) -> Result<RecordBatch> {
    let archive = &run.archive;
    let wanted = || columns.iter().filter(|column| column.role == Role::Stored).map(Column::name);
    let is_described =
        wanted().any(|name| !matches!(name, "location" | "container" | "size_bytes" | "generation" | "layout"));
    let description = if is_described { Value::Object(archive.description(io).await?) } else { Value::Null };
    let text = |value: &Value| value.as_str().map(str::to_owned);
    let mut row = Vec::new();
    for name in wanted().collect::<Vec<_>>() {
        if let Some(value) = where_it_is(run, name) {
            row.push((name, value));
            continue;
        }
        let value = match name {
            "container" => Some(archive.container_kind(io).await?.to_owned()),
            "generation" => {
                let facet = archive.facet(io, Entity::Spectrum, Kind::Metadata).await?;
                facet.map(|facet| if facet.is_packed() { "packed" } else { "split" }.to_owned())
            }
            "layout" => layout(io, run).await?,
            "format_version" => text(&description["version"]),
            "id" | "start_time" => text(&description["run"][name]),
            "source_file" => text(&description["file_description"]["source_files"][0]["name"]),
            "instrument" => instrument(&description),
            "software" => software(&description),
            "metadata" => Some(description.to_string()),
            _ => description.get(name).map(Value::to_string),
        };
        row.push((name, ScalarValue::Utf8(value)));
    }
    let arrays = row.into_iter().map(|(name, value)| Ok((name, value.to_array()?))).collect::<Result<Vec<_>>>()?;
    if arrays.is_empty() {
        return batch(&[], Vec::new(), 1);
    }
    Ok(RecordBatch::try_from_iter(arrays)?)
}

async fn layout(io: &Io, run: &Run) -> Result<Option<String>> {
    for kind in [Kind::DataArrays, Kind::Peaks] {
        if let Some(signal) =
            run.archive.signal(io, Entity::Spectrum, kind).await?.filter(|signal| signal.member.rows() > 0)
        {
            return Ok(Some(signal.layout.root.clone()));
        }
    }
    Ok(None)
}

/// The model of the default instrument: its first term that has no value, or the value of the general term.
fn instrument(description: &Value) -> Option<String> {
    // The newest text of the specification has the second spelling.
    let keys = ["default_instrument_id", "default_instrument_configuration_id"];
    let configurations = description["instrument_configuration_list"].as_array()?;
    let default = configurations
        .iter()
        .find(|configuration| keys.iter().any(|key| configuration["id"] == description["run"][key]));
    let model =
        |term: &Value| match (term["accession"].as_str(), term["value"].as_str().filter(|value| !value.is_empty())) {
            (Some("MS:1000031"), Some(model)) => Some(model.to_owned()),
            (Some("MS:1000529"), _) | (None, _) | (_, Some(_)) => None,
            _ => term["name"].as_str().map(str::to_owned).filter(|_| !term["value"].is_number()),
        };
    default.or(configurations.first())?["parameters"].as_array()?.iter().find_map(model)
}

fn software(description: &Value) -> Option<String> {
    let mut names: Vec<String> = Vec::new();
    for software in description["software_list"].as_array()? {
        let term = &software["parameters"][0];
        let name = [&term["value"], &term["name"], &software["id"]]
            .into_iter()
            .find_map(|name| name.as_str().filter(|name| !name.is_empty()));
        let name = format!("{} {}", name.unwrap_or_default(), software["version"].as_str().unwrap_or_default())
            .trim()
            .to_owned();
        if !names.contains(&name) {
            names.push(name);
        }
    }
    Some(names.join(", ")).filter(|names| !names.is_empty())
}
