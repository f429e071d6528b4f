//! Simulated scans of the kinds that instruments alternate between.

use datafusion_mzpeak::write::{
    DataArray, IsolationWindow, Precursor, Record, Scan, ScanWindow, SelectedIon, WriteOptions,
};

use super::Folder;
use super::spectra::write;

/// A positive centroid survey scan of the given m/z and intensities.
pub fn survey(time: f64, points: &[(f64, f64)]) -> Record {
    let (mz, intensity) = points.iter().copied().unzip();
    Record {
        time: Some(time),
        ms_level: Some(1),
        polarity: Some(1),
        is_centroid: Some(true),
        scans: vec![Scan { scan_start_time: Some(time), ..Scan::default() }],
        arrays: vec![DataArray::mz(mz), DataArray::intensity(intensity)],
        ..Record::default()
    }
}

pub fn scanned(mut record: Record, low: f64, high: f64) -> Record {
    let window =
        ScanWindow { scan_window_lower_limit: Some(low), scan_window_upper_limit: Some(high), ..ScanWindow::default() };
    record.scans[0].scan_windows.push(window);
    record
}

/// Makes it an MS2 scan, or adds a multiplexed window.
pub fn isolated(mut record: Record, target: f64, offset: f64) -> Record {
    let isolation_window = IsolationWindow {
        isolation_window_target_mz: Some(target),
        isolation_window_lower_offset: Some(offset),
        isolation_window_upper_offset: Some(offset),
        ..IsolationWindow::default()
    };
    record.ms_level = Some(2);
    record.precursors.push(Precursor { isolation_window, ..Precursor::default() });
    record
}

/// A centroid MS2 scan of one selected ion.
pub fn fragments(time: f64, precursor: f64, charge: i32, points: &[(f64, f64)]) -> Record {
    let mut record = isolated(survey(time, points), precursor, 1.0);
    let ion = SelectedIon { selected_ion_mz: Some(precursor), charge_state: Some(charge), ..SelectedIon::default() };
    record.precursors[0].selected_ions.push(ion);
    record
}

pub fn write_run(folder: &Folder, name: &str, records: &[Record]) -> String {
    folder.write(&format!("{name}.mzpeak"), write(records, WriteOptions::default()).0)
}

/// A run of one point with this intensity.
pub fn mgf(intensity: u32) -> String {
    format!("BEGIN IONS\nPEPMASS=500\n100 {intensity}\nEND IONS\n")
}
