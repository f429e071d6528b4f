//! Writes the simulated sample: `cargo run --example simulate examples/simulated.mzpeak`.
//!
//! Four peptides of bovine serum albumin elute as Gaussian peaks over six minutes. Each of 120
//! profile survey scans is followed by a centroid fragment scan of the strongest one, if any.
//!
//! With a number after the output, the first peptide is that many times as abundant, and the scans have instrument
//! settings. `examples/runs/` holds those of 1 and 3, each taken through `mzpeak-sql convert` to mzML and gzipped.

use std::error::Error;
use std::fs::File;

use datafusion_mzpeak::write::{
    ArchiveWriter, DataArray, IsolationWindow, Param, ParamValue, Precursor, Record, Scan, SelectedIon, WriteOptions,
};

struct Peptide {
    mz: f64,
    apex: f64,
    height: f64,
    fragments: [f64; 4],
}

/// YLYEIAR, LVNELTEFAK, AEFVEVTK and HLVDEPQNLIK, all at charge 2.
const PEPTIDES: [Peptide; 4] = [
    Peptide { mz: 464.25036, apex: 3.0, height: 1.0e6, fragments: [136.0757, 277.1547, 488.2827, 651.3461] },
    Peptide { mz: 582.31897, apex: 4.4, height: 7.0e5, fragments: [213.1598, 595.3086, 708.3927, 951.4782] },
    Peptide { mz: 461.74765, apex: 1.4, height: 5.0e5, fragments: [201.0870, 476.2715, 575.3399, 722.4083] },
    Peptide { mz: 653.36170, apex: 2.3, height: 3.0e5, fragments: [251.1503, 712.4352, 956.5047, 1055.5732] },
];
const ISOTOPES: [f64; 3] = [1.0, 0.55, 0.17];
const WATER: f64 = 18.010_565;

fn abundance(peptide: &Peptide, time: f64) -> f64 {
    peptide.height * (-((time - peptide.apex) / 0.2).powi(2) / 2.0).exp()
}

fn record(number: usize, time: f64, ms_level: u8, mut points: Vec<(f64, f64)>) -> Record {
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mz, intensity) = points.into_iter().map(|(mz, intensity)| (mz, intensity.round())).unzip();
    Record {
        id: format!("scan={number}"),
        time: Some(time),
        ms_level: Some(ms_level),
        polarity: Some(1),
        is_centroid: Some(ms_level > 1),
        scans: vec![Scan { scan_start_time: Some(time), instrument_configuration_id: Some(0), ..Scan::default() }],
        arrays: vec![DataArray::mz(mz), DataArray::intensity(intensity)],
        ..Record::default()
    }
}

/// Each isotope as seven points and a zero to either side, above a steady background ion.
fn survey(peptides: &[Peptide], time: f64) -> Vec<(f64, f64)> {
    let isotopes = |peptide: &Peptide| {
        [0, 1, 2].map(|at| (peptide.mz + 0.501_677 * at as f64, abundance(peptide, time) * ISOTOPES[at]))
    };
    let peaks = peptides.iter().flat_map(isotopes).chain([(445.12003, 2.0e4)]).filter(|&(_, height)| height > 500.0);
    let profile = |(mz, height): (f64, f64)| {
        (-4..=4).map(move |step: i32| {
            let shape = if step.abs() == 4 { 0.0 } else { (-f64::from(step * step) / 4.0).exp() };
            (mz + f64::from(step) / 1024.0, height * shape)
        })
    };
    peaks.flat_map(profile).collect()
}

fn filter_string(text: String) -> Param {
    Param::term("MS:1000512", "filter string", Some(ParamValue::String(text)))
}

fn add_settings(spectrum: &mut Record, precursor_mz: f64) {
    let filter = format!("FTMS + c NSI d Full ms2 {precursor_mz:.2}@hcd28.00");
    spectrum.scans[0].parameters = vec![
        filter_string(filter),
        Param::term("MS:1000800", "mass resolving power", Some(ParamValue::Integer(15_000))),
    ];
    spectrum.precursors[0].activation = vec![
        Param::term("MS:1000422", "beam-type collision-induced dissociation", None),
        Param::term("MS:1000045", "collision energy", Some(ParamValue::Float(28.0))),
    ];
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("usage: simulate OUTPUT.mzpeak [FOLD]")?;
    let fold: Option<f64> = std::env::args().nth(2).map(|fold| fold.parse()).transpose()?;
    let mut peptides = PEPTIDES;
    peptides[0].height *= fold.unwrap_or(1.0);
    let mut options = WriteOptions::default();
    options.strip_zeros = fold.is_none();
    let mut writer = ArchiveWriter::new(options, &std::env::temp_dir())?;
    writer.describe(serde_json::from_str(r#"{"run": {"id": "simulated"}}"#)?);
    let mut number = 0;
    for cycle in 0..120 {
        let time = f64::from(cycle) / 20.0;
        number += 1;
        let mut spectrum = record(number, time, 1, survey(&peptides, time));
        spectrum.scans[0].parameters.extend(fold.map(|_| filter_string("FTMS + p NSI Full ms".to_owned())));
        writer.write_spectrum(spectrum)?;
        let strongest = peptides.iter().max_by(|a, b| abundance(a, time).total_cmp(&abundance(b, time)));
        let Some(peptide) = strongest.filter(|peptide| abundance(peptide, time) > 1e5) else { continue };
        let fragments =
            peptide.fragments.into_iter().chain([peptide.mz - WATER / 2.0]).zip([0.02, 0.05, 0.03, 0.1, 0.01]);
        let precursor = Precursor {
            spectrum_id: Some(format!("scan={number}")),
            isolation_window: IsolationWindow {
                isolation_window_target_mz: Some(peptide.mz),
                isolation_window_lower_offset: Some(1.0),
                isolation_window_upper_offset: Some(1.0),
                ..IsolationWindow::default()
            },
            selected_ions: vec![SelectedIon {
                selected_ion_mz: Some(peptide.mz),
                charge_state: Some(2),
                ..SelectedIon::default()
            }],
            ..Precursor::default()
        };
        number += 1;
        let points = fragments.map(|(mz, share)| (mz, abundance(peptide, time) * share)).collect();
        let mut spectrum = Record { precursors: vec![precursor], ..record(number, time + 0.02, 2, points) };
        if fold.is_some() {
            add_settings(&mut spectrum, peptide.mz);
        }
        writer.write_spectrum(spectrum)?;
    }
    let summary = writer.finish(File::create(&path)?)?;
    println!("{path}: {} spectra, {} points", summary.spectra, summary.points);
    Ok(())
}
