//! The columns of the metadata tables that are made from records, under plain names.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::DataType::{self, Float64, Int64, UInt8, Utf8};
use datafusion::arrow::datatypes::{Field, Fields, Schema};
use datafusion::arrow::json::ReaderBuilder;
use serde::Serialize;

use crate::archive::{Entity, Kind, parameter_type, parameters_type};
use crate::base::error::Result;

/// `rows` as a batch of the usual columns and the `optional` ones.
pub(super) fn batch<T: Serialize>(entity: Entity, kind: Kind, optional: &[&str], rows: &[T]) -> Result<RecordBatch> {
    let names = format!("{} {}", column_names(entity, kind), optional.join(" "));
    let schema = Arc::new(Schema::new(fields(&names)));
    let mut decoder = ReaderBuilder::new(Arc::clone(&schema)).build_decoder()?;
    decoder.serialize(rows)?;
    Ok(decoder.flush()?.unwrap_or_else(|| RecordBatch::new_empty(schema)))
}

fn column_names(entity: Entity, kind: Kind) -> String {
    let mobility = "ion_mobility_value ion_mobility_type";
    let rest = "data_processing_id parameters auxiliary_arrays number_of_auxiliary_arrays";
    match (kind, entity) {
        (Kind::Scans, _) => format!(
            "source_index scan_index scan_start_time preset_scan_configuration filter_string ion_injection_time {mobility} \
             instrument_configuration_id spectrum_reference parameters scan_windows"
        ),
        (Kind::Precursors, _) => "source_index precursor_index precursor_id isolation_window activation".to_owned(),
        (Kind::SelectedIons, _) => {
            format!("source_index precursor_index selected_ion_mz charge_state intensity {mobility} parameters")
        }
        (Kind::Products, _) => "source_index product_index isolation_window parameters".to_owned(),
        (_, Entity::Chromatogram) => format!("index id scan_polarity chromatogram_type number_of_data_points {rest}"),
        (_, Entity::WavelengthSpectrum) => {
            format!(
                "index id time spectrum_type spectrum_representation lowest_observed_wavelength highest_observed_wavelength \
                 lambda_max base_peak_intensity total_ion_current number_of_data_points {rest}"
            )
        }
        (_, Entity::Spectrum) => format!(
            "index id ms_level time scan_polarity spectrum_representation spectrum_type lowest_observed_mz highest_observed_mz \
             number_of_data_points number_of_peaks base_peak_mz base_peak_intensity total_ion_current {rest} mz_delta_model"
        ),
    }
}

fn fields(names: &str) -> Fields {
    let structure = |names: &str| DataType::Struct(fields(names));
    let ty = |name: &str| match name {
        "parameters" => parameters_type(),
        "name" => parameter_type(),
        "data" => DataType::new_list(UInt8, true),
        "mz_delta_model" => DataType::new_list(Float64, true),
        "activation" => structure("parameters"),
        "isolation_window" => structure(
            "isolation_window_target_mz isolation_window_lower_offset isolation_window_upper_offset parameters",
        ),
        "scan_windows" => {
            DataType::new_list(structure("scan_window_lower_limit scan_window_upper_limit parameters"), true)
        }
        "auxiliary_arrays" => {
            DataType::new_list(structure("data name data_type compression unit parameters data_processing_id"), true)
        }
        "ms_level" | "scan_polarity" | "charge_state" | "preset_scan_configuration" | "instrument_configuration_id" => {
            Int64
        }
        _ if name.ends_with("index") || name.starts_with("number_of") || name.starts_with("position") => Int64,
        "filter_string" | "spectrum_reference" | "spectrum_representation" | "compression" | "unit" => Utf8,
        _ if name.ends_with("id") || name.ends_with("type") => Utf8,
        _ => Float64,
    };
    names.split_whitespace().map(|name| Field::new(name, ty(name), true)).collect()
}
