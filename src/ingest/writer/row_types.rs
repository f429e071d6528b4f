//! The rows of the metadata tables, and how each field becomes a column.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array, UInt8Array};

use super::cells::{flat, floats, integers, lists, parameters, structs, terms, texts};
use crate::base::error::{Result, bad_usage};
use crate::format::{IsolationWindow, Param, Scan, ScanWindow, SelectedIon};

/// A row of a table.
pub(super) trait Row: Sized {
    /// The column of this plain name.
    fn column(rows: &[&Self], name: &str) -> Result<ArrayRef>;
}

/// A row of the spectra or the chromatograms.
#[derive(Default)]
pub(super) struct RecordRow {
    pub(super) index: i64,
    pub(super) id: String,
    pub(super) time: Option<f64>,
    pub(super) ms_level: Option<u8>,
    pub(super) scan_polarity: Option<i8>,
    pub(super) spectrum_representation: Option<&'static str>,
    pub(super) spectrum_type: Option<String>,
    pub(super) chromatogram_type: Option<String>,
    pub(super) lowest_observed_mz: Option<f64>,
    pub(super) highest_observed_mz: Option<f64>,
    pub(super) lowest_observed_wavelength: Option<f64>,
    pub(super) highest_observed_wavelength: Option<f64>,
    pub(super) lambda_max: Option<f64>,
    pub(super) number_of_data_points: Option<usize>,
    pub(super) number_of_peaks: Option<usize>,
    pub(super) base_peak_mz: Option<f64>,
    pub(super) base_peak_intensity: Option<f64>,
    pub(super) total_ion_current: Option<f64>,
    pub(super) data_processing_id: Option<String>,
    pub(super) parameters: Vec<Param>,
    pub(super) auxiliary_arrays: Vec<Auxiliary>,
    pub(super) mz_delta_model: Option<Vec<f64>>,
}

/// An array that does not run in step with the axis.
pub(super) struct Auxiliary {
    pub(super) data: Vec<u8>,
    pub(super) name: Param,
    pub(super) data_type: &'static str,
    pub(super) unit: Option<String>,
}

/// A row of another facet than the first: `own` columns, and whichever of the rest it has.
#[derive(Default)]
pub(super) struct LinkedRow<T> {
    pub(super) source_index: i64,
    pub(super) scan_index: Option<usize>,
    pub(super) product_index: Option<usize>,
    pub(super) precursor_index: Option<i64>,
    pub(super) precursor_id: Option<String>,
    pub(super) filter_string: Option<String>,
    pub(super) preset_scan_configuration: Option<i64>,
    pub(super) ion_mobility_value: Option<f64>,
    pub(super) ion_mobility_type: Option<&'static str>,
    pub(super) position_x: Option<i64>,
    pub(super) position_y: Option<i64>,
    pub(super) position_z: Option<i64>,
    pub(super) own: T,
}

/// The own columns of a precursor or a product.
#[derive(Default)]
pub(super) struct Isolated {
    pub(super) isolation_window: IsolationWindow,
    pub(super) activation: Vec<Param>,
}

impl Row for RecordRow {
    fn column(rows: &[&Self], name: &str) -> Result<ArrayRef> {
        Ok(match name {
            "index" => integers(rows, |row| Some(row.index)),
            "id" => texts(rows, |row| Some(&row.id)),
            "time" => floats(rows, |row| row.time),
            "ms_level" => integers(rows, |row| row.ms_level.map(i64::from)),
            "scan_polarity" => integers(rows, |row| row.scan_polarity.map(i64::from)),
            "spectrum_representation" => texts(rows, |row| row.spectrum_representation),
            "spectrum_type" => texts(rows, |row| row.spectrum_type.as_deref()),
            "chromatogram_type" => texts(rows, |row| row.chromatogram_type.as_deref()),
            "lowest_observed_mz" => floats(rows, |row| row.lowest_observed_mz),
            "highest_observed_mz" => floats(rows, |row| row.highest_observed_mz),
            "lowest_observed_wavelength" => floats(rows, |row| row.lowest_observed_wavelength),
            "highest_observed_wavelength" => floats(rows, |row| row.highest_observed_wavelength),
            "lambda_max" => floats(rows, |row| row.lambda_max),
            "number_of_data_points" => integers(rows, |row| Some(row.number_of_data_points? as i64)),
            "number_of_peaks" => integers(rows, |row| Some(row.number_of_peaks? as i64)),
            "base_peak_mz" => floats(rows, |row| row.base_peak_mz),
            "base_peak_intensity" => floats(rows, |row| row.base_peak_intensity),
            "total_ion_current" => floats(rows, |row| row.total_ion_current),
            "data_processing_id" => texts(rows, |row| row.data_processing_id.as_deref()),
            "parameters" => parameters(rows, |row| Some(&row.parameters))?,
            "number_of_auxiliary_arrays" => integers(rows, |row| Some(row.auxiliary_arrays.len() as i64)),
            "auxiliary_arrays" => lists(rows, |row| Some(&row.auxiliary_arrays), |all| auxiliary_arrays(&flat(all)))?,
            "mz_delta_model" => {
                lists(rows, |row| row.mz_delta_model.as_deref(), |all| Ok(Arc::new(Float64Array::from(all.concat()))))?
            }
            _ => bad_usage!("a record has no column {name}"),
        })
    }
}

fn auxiliary_arrays(arrays: &[&Auxiliary]) -> Result<ArrayRef> {
    let columns = [
        ("data", lists(arrays, |array| Some(&array.data), |all| Ok(Arc::new(UInt8Array::from(all.concat()))))?),
        ("name", terms(&Vec::from_iter(arrays.iter().map(|array| &array.name)))?),
        ("data_type", texts(arrays, |array| Some(array.data_type))),
        ("compression", texts(arrays, |_| Some("MS:1000576"))),
        ("unit", texts(arrays, |array| array.unit.as_deref())),
        ("parameters", parameters(arrays, |_| Some(&[]))?),
        ("data_processing_id", texts(arrays, |_| None)),
    ];
    structs(columns, None)
}

impl<T: Row> Row for LinkedRow<T> {
    fn column(rows: &[&Self], name: &str) -> Result<ArrayRef> {
        Ok(match name {
            "source_index" => integers(rows, |row| Some(row.source_index)),
            "scan_index" => integers(rows, |row| Some(row.scan_index? as i64)),
            "product_index" => integers(rows, |row| Some(row.product_index? as i64)),
            "precursor_index" => integers(rows, |row| row.precursor_index),
            "precursor_id" => texts(rows, |row| row.precursor_id.as_deref()),
            "filter_string" => texts(rows, |row| row.filter_string.as_deref()),
            "preset_scan_configuration" => integers(rows, |row| row.preset_scan_configuration),
            "ion_mobility_value" => floats(rows, |row| row.ion_mobility_value),
            "ion_mobility_type" => texts(rows, |row| row.ion_mobility_type),
            "position_x" => integers(rows, |row| row.position_x),
            "position_y" => integers(rows, |row| row.position_y),
            "position_z" => integers(rows, |row| row.position_z),
            _ => T::column(&Vec::from_iter(rows.iter().map(|row| &row.own)), name)?,
        })
    }
}

impl Row for Scan {
    fn column(rows: &[&Self], name: &str) -> Result<ArrayRef> {
        Ok(match name {
            "scan_start_time" => floats(rows, |row| row.scan_start_time),
            "ion_injection_time" => floats(rows, |row| row.ion_injection_time),
            "instrument_configuration_id" => integers(rows, |row| row.instrument_configuration_id.map(i64::from)),
            "spectrum_reference" => texts(rows, |row| row.spectrum_reference.as_deref()),
            "parameters" => parameters(rows, |row| Some(&row.parameters))?,
            "scan_windows" => lists(rows, |row| Some(&row.scan_windows), |all| scan_windows(&flat(all)))?,
            _ => bad_usage!("a scan has no column {name}"),
        })
    }
}

fn scan_windows(windows: &[&ScanWindow]) -> Result<ArrayRef> {
    let columns = [
        ("scan_window_lower_limit", floats(windows, |window| window.scan_window_lower_limit)),
        ("scan_window_upper_limit", floats(windows, |window| window.scan_window_upper_limit)),
        ("parameters", parameters(windows, |window| Some(&window.parameters))?),
    ];
    structs(columns, None)
}

impl Row for Isolated {
    fn column(rows: &[&Self], name: &str) -> Result<ArrayRef> {
        match name {
            "isolation_window" => isolation_windows(&Vec::from_iter(rows.iter().map(|row| &row.isolation_window))),
            "activation" => structs([("parameters", parameters(rows, |row| Some(&row.activation))?)], None),
            "parameters" => parameters(rows, |_| None),
            _ => bad_usage!("a precursor or a product has no column {name}"),
        }
    }
}

fn isolation_windows(windows: &[&IsolationWindow]) -> Result<ArrayRef> {
    let columns = [
        ("isolation_window_target_mz", floats(windows, |window| window.isolation_window_target_mz)),
        ("isolation_window_lower_offset", floats(windows, |window| window.isolation_window_lower_offset)),
        ("isolation_window_upper_offset", floats(windows, |window| window.isolation_window_upper_offset)),
        ("parameters", parameters(windows, |window| Some(&window.parameters))?),
    ];
    structs(columns, None)
}

impl Row for SelectedIon {
    fn column(rows: &[&Self], name: &str) -> Result<ArrayRef> {
        Ok(match name {
            "selected_ion_mz" => floats(rows, |row| row.selected_ion_mz),
            "charge_state" => integers(rows, |row| row.charge_state.map(i64::from)),
            "intensity" => floats(rows, |row| row.intensity),
            "parameters" => parameters(rows, |row| Some(&row.parameters))?,
            _ => bad_usage!("a selected ion has no column {name}"),
        })
    }
}
