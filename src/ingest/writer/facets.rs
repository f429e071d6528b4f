//! A member of metadata: from plain names and common types to those that the specification gives.

use std::collections::BTreeMap;
use std::sync::Arc;

use datafusion::arrow::array::{AsArray, RecordBatch, UInt64Array};
use datafusion::arrow::datatypes::{DataType, Field, Fields, Int64Type, Schema, UInt64Type};
use serde_json::{Value, json};

use super::member::{MemberFile, Workshop};
use super::member_bytes::MemberBytes;
use crate::archive::{ColumnTerm, Entity, Pairing, conform, term_of};
use crate::base::error::Result;
use crate::base::parquet::common_properties;

/// The columns of the specification that hold no term of their own.
const STRUCTURAL: [&str; 24] = [
    "index",
    "id",
    "time",
    "source_index",
    "scan_index",
    "precursor_index",
    "product_index",
    "precursor_id",
    "data_processing_id",
    "instrument_configuration_id",
    "spectrum_reference",
    "parameters",
    "auxiliary_arrays",
    "number_of_auxiliary_arrays",
    "mz_delta_model",
    "ion_mobility_value",
    "ion_mobility_type",
    "scan_windows",
    "isolation_window",
    "activation",
    "spectrum_title",
    "spectra_combination",
    "chromatogram_title",
    "ion_mobility_frame_representation",
];
/// The columns whose values are terms.
const MARKERS: [&str; 4] = ["spectrum_representation", "spectrum_type", "chromatogram_type", "dissociation_method"];

/// Writes one table of metadata.
pub(super) struct FacetWriter {
    entity: Entity,
    pub(super) file: MemberFile,
    /// The columns under their plain names.
    fields: Fields,
    /// What the source says of its columns, by their paths of plain names. It overrides what is usual.
    pub(super) terms: BTreeMap<String, ColumnTerm>,
    /// The largest key plus one.
    count: u64,
}

impl FacetWriter {
    pub(super) fn new(entity: Entity, workshop: &Workshop) -> Self {
        let properties = |_: &[RecordBatch]| common_properties().set_dictionary_page_size_limit(32 << 10).build();
        let file = MemberFile::new(workshop, 8 << 20, Box::new(properties));
        Self { entity, file, fields: Fields::empty(), terms: BTreeMap::new(), count: 0 }
    }

    pub(super) fn count(&self) -> u64 {
        self.count
    }

    pub(super) fn write(&mut self, batch: &RecordBatch) -> Result {
        self.fields = batch.schema().fields().clone();
        let fields = stored_fields(&self.fields);
        let mut columns = Vec::new();
        for (column, field) in batch.columns().iter().zip(&fields) {
            columns.push(conform(column, field.data_type(), Pairing::ByPosition)?);
        }
        let largest = batch.column(0).as_primitive::<Int64Type>().values().iter().max();
        self.count = self.count.max(largest.map_or(0, |&key| key as u64 + 1));
        self.file.push(RecordBatch::try_new(Arc::new(Schema::new(fields)), columns)?);
        self.file.advance()
    }

    /// Sets `precursor_index` in rows that are written already.
    pub(super) fn set_parents(&mut self, parents: &BTreeMap<usize, i64>) -> Result {
        let mut first_row = 0;
        self.file.rewrite(|batch| {
            let at = batch.schema().index_of("precursor_index")?;
            let written = batch.column(at).as_primitive::<UInt64Type>().iter().zip(first_row..);
            let mended: UInt64Array =
                written.map(|(old, row)| parents.get(&row).map(|&new| new as u64).or(old)).collect();
            first_row += mended.len();
            let mut columns = batch.columns().to_vec();
            columns[at] = Arc::new(mended);
            Ok(RecordBatch::try_new(batch.schema(), columns)?)
        })
    }

    /// The column mapping, for the index.
    pub(super) fn mapping(&self) -> Vec<Value> {
        let mut mapping = Vec::new();
        self.map_fields(&self.fields, "", "", &mut mapping);
        mapping
    }

    fn map_fields(&self, fields: &Fields, plain_parent: &str, stored_parent: &str, mapping: &mut Vec<Value>) {
        for field in fields.iter().filter(|field| !has_fixed_fields(field.name())) {
            let plain = format!("{plain_parent}{}", field.name());
            let stored = format!("{stored_parent}{}", stored_name(field.name()));
            let inner = if let DataType::List(item) = field.data_type() { item } else { field };
            if let DataType::Struct(children) = inner.data_type() {
                self.map_fields(children, &format!("{plain}."), &format!("{stored}."), mapping);
            } else if let Some(term) = self.term_for(&plain, field.name()) {
                let name = term.name.unwrap_or_else(|| field.name().replace('_', " ").replace(" mz", " m/z"));
                let mut entry = json!({ "name": name, "path": stored, "accession": term.accession, "unit": term.unit });
                if term.is_marker || MARKERS.contains(&field.name().as_str()) {
                    entry["term_marker"] = json!(true);
                }
                mapping.push(entry);
            }
        }
    }

    fn term_for(&self, path: &str, name: &str) -> Option<ColumnTerm> {
        let stated =
            self.terms.get(path).filter(|term| term.accession.is_some() || term.name.is_some() || term.unit.is_some());
        let mut term = stated.cloned().unwrap_or_default();
        match term_of(name) {
            Some((accession, usual_unit)) => {
                term.accession = Some(accession.to_owned());
                if stated.is_none() {
                    let is_wavelength = self.entity == Entity::WavelengthSpectrum && name.starts_with("scan_window");
                    term.unit = if is_wavelength { Some("UO:0000018") } else { usual_unit }.map(str::to_owned);
                }
                Some(term)
            }
            None => (stated.is_some() && name != "time").then_some(term),
        }
    }

    pub(super) fn finish(self, footer: Vec<(String, String)>) -> Result<MemberBytes> {
        self.file.finish(footer)
    }
}

/// Whether the specification lays down all that is within this column.
fn has_fixed_fields(name: &str) -> bool {
    matches!(name, "parameters" | "auxiliary_arrays")
}

fn stored_name(plain: &str) -> String {
    match plain {
        "isolation_window_target_mz" => "isolation_window_target".to_owned(),
        "intensity" => "peak_intensity".to_owned(),
        _ if STRUCTURAL.contains(&plain) || term_of(plain).is_some() => plain.to_owned(),
        _ => format!("opt_{}", plain.replace('.', "_")),
    }
}

fn stored_fields(fields: &Fields) -> Fields {
    let stored =
        |field: &Arc<Field>| Field::new(stored_name(field.name()), stored_type(field.name(), field.data_type()), true);
    fields.iter().map(stored).collect()
}

fn stored_type(name: &str, ty: &DataType) -> DataType {
    match (name, ty) {
        ("auxiliary_arrays", _) => with_large_lists(ty),
        ("parameters", _) => ty.clone(),
        (_, DataType::Struct(fields)) => DataType::Struct(stored_fields(fields)),
        (_, DataType::List(item)) => DataType::new_list(stored_type("", item.data_type()), true),
        (_, DataType::Binary) => DataType::new_list(DataType::UInt8, true),
        ("index" | "source_index" | "scan_index" | "precursor_index" | "product_index", DataType::Int64) => {
            DataType::UInt64
        }
        ("number_of_data_points" | "number_of_peaks", DataType::Int64) => DataType::UInt64,
        ("number_of_auxiliary_arrays" | "instrument_configuration_id", DataType::Int64) => DataType::UInt32,
        ("ms_level", DataType::Int64) => DataType::UInt8,
        ("scan_polarity", DataType::Int64) => DataType::Int8,
        ("charge_state", DataType::Int64) => DataType::Int32,
        _ => ty.clone(),
    }
}

/// The reference reader takes auxiliary arrays only with 64-bit offsets.
fn with_large_lists(ty: &DataType) -> DataType {
    match ty {
        DataType::Binary => DataType::new_large_list(DataType::UInt8, true),
        DataType::List(item) => DataType::new_large_list(with_large_lists(item.data_type()), true),
        DataType::Struct(fields) => DataType::Struct(
            fields.iter().map(|field| Field::new(field.name(), with_large_lists(field.data_type()), true)).collect(),
        ),
        other => other.clone(),
    }
}
