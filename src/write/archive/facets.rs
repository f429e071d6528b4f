//! A member of metadata: from plain names and common types to those that the specification gives.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{DataType, Field, Fields, Schema};
use serde_json::{Value, json};

use super::member::MemberFile;
use crate::archive::{Pairing, conform, term_of};
use crate::error::Result;
use crate::write::settings::properties;

/// Writes one table of metadata, and collects its column mapping.
pub(super) struct FacetWriter {
    file: MemberFile,
    mapping: Vec<Value>,
    rows: u64,
}

impl FacetWriter {
    pub(super) fn new(scratch: &Path) -> Self {
        Self { file: MemberFile::new(scratch, 16 << 20), mapping: Vec::new(), rows: 0 }
    }

    pub(super) fn rows(&self) -> u64 {
        self.rows
    }

    pub(super) fn write(&mut self, batch: &RecordBatch) -> Result {
        self.mapping.clear();
        let fields = stored_fields(batch.schema().fields(), "", &mut self.mapping);
        let columns = batch
            .columns()
            .iter()
            .zip(&fields)
            .map(|(column, field)| conform(column, field.data_type(), Pairing::ByPosition));
        let stored = RecordBatch::try_new(Arc::new(Schema::new(fields.clone())), columns.collect::<Result<_>>()?)?;
        self.rows += batch.num_rows() as u64;
        self.file.write(&stored, || properties().set_dictionary_page_size_limit(32 << 10).build())
    }

    /// The file, and its column mapping for the index.
    pub(super) fn finish(self, footer: Vec<(String, String)>) -> Result<(File, Vec<Value>)> {
        Ok((self.file.finish(footer)?, self.mapping))
    }
}

/// A term's column has its accession in its name as well as in the mapping, which suits readers
/// from before and after the mapping came in.
fn stored_fields(fields: &Fields, parent: &str, mapping: &mut Vec<Value>) -> Fields {
    let stored = |field: &Arc<Field>| {
        let plain = field.name();
        let mut name = plain.clone();
        if let Some((accession, unit)) = term_of(plain) {
            name = format!("{accession}_{plain}{}", unit.map(|unit| format!("_unit_{unit}")).unwrap_or_default())
                .replace(':', "_");
            mapping.push(json!({ "name": plain.replace('_', " ").replace(" mz", " m/z"), "path": format!("{parent}{name}"), "accession": accession, "unit": unit }));
        }
        let ty = stored_type(plain, field.data_type(), &format!("{parent}{name}."), mapping);
        Field::new(name, ty, true)
    };
    fields.iter().map(stored).collect()
}

fn stored_type(name: &str, ty: &DataType, path: &str, mapping: &mut Vec<Value>) -> DataType {
    match (name, ty) {
        (_, DataType::Struct(fields)) => DataType::Struct(stored_fields(fields, path, mapping)),
        (_, DataType::List(item)) => DataType::new_list(stored_type("", item.data_type(), path, mapping), true),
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
