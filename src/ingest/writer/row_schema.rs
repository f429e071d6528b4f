//! The columns of the metadata tables that are made from records, under plain names.

use datafusion::arrow::array::RecordBatch;

use super::row_types::Row;
use crate::archive::{Entity, Kind};
use crate::base::error::Result;

/// `rows` as a batch of the usual columns and the `optional` ones.
pub(super) fn batch<T: Row>(entity: Entity, kind: Kind, optional: &[&str], rows: &[T]) -> Result<RecordBatch> {
    let (usual, rows) = (column_names(entity, kind), Vec::from_iter(rows));
    let names = usual.split_whitespace().chain(optional.iter().copied());
    let columns = names.map(|name| Ok((name, T::column(&rows, name)?, true))).collect::<Result<Vec<_>>>()?;
    Ok(RecordBatch::try_from_iter_with_nullable(columns)?)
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
