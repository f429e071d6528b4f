//! Runs each file of `sql/` with the parameters that it documents.

use datafusion_mzpeak::write::{DataArray, Record, WriteOptions};
use serde_json::json;

use crate::support::foreign::{POINT, indexed, parquet, signal, stored};
use crate::support::*;

fn recipe(name: &str, source: &str) -> Vec<Vec<String>> {
    let file = in_repository(&format!("sql/{name}.sql"));
    let text = std::fs::read_to_string(&file).unwrap();
    let params = text.lines().nth(1).unwrap().split(' ').skip(1);
    let (stdout, _) = succeeds(&[source, "-f", &file, "--format", "tsv"].into_iter().chain(params).collect::<Vec<_>>());
    stdout.lines().skip(1).map(|line| line.split('\t').map(str::to_owned).collect()).collect()
}

fn column(rows: &[Vec<String>], at: usize) -> Vec<f64> {
    rows.iter().map(|row| row[at].parse().unwrap()).collect()
}

/// The row with the largest value in a column.
fn top(rows: &[Vec<String>], at: usize) -> String {
    rows[column(rows, at).iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1)).unwrap().0][1..].join(",")
}

fn with_mobility() -> Vec<u8> {
    let mobility =
        DataArray::new("MS:1003006", "mean inverse reduced ion mobility array", None, vec![0.801, 0.799, 0.9, 1.2]);
    let arrays = vec![
        DataArray::mz(vec![464.25, 464.251, 464.252, 500.0]),
        DataArray::intensity(vec![1.0, 2.0, 4.0, 8.0]),
        mobility,
    ];
    spectra::write(&[Record { ms_level: Some(1), arrays, ..Record::default() }], WriteOptions::default()).0
}

fn with_pixels() -> Vec<u8> {
    let columns = ["source_index", "IMS_1000050_position_x", "IMS_1000051_position_y"]
        .map(|name| (name, "Int64".parse().unwrap()));
    let pixels =
        [0, 1].map(|at| json!({ "source_index": at, "IMS_1000050_position_x": at + 1, "IMS_1000051_position_y": 1 }));
    let data = signal(
        "point",
        POINT,
        &[json!({ "spectrum_index": 1, "mz": 464.25, "intensity": 5 })],
        Default::default(),
        None,
    );
    stored(&indexed(vec![
        ("d.parquet", "spectrum", "data_arrays", data),
        ("s.parquet", "spectrum", "scans", parquet(&columns, &pixels, Default::default(), None)),
    ]))
}

#[test]
fn every_recipe_gives_what_was_simulated() {
    let folder = Folder::new();
    for file in std::fs::read_dir(in_repository("sql")).unwrap() {
        let name = text(file.unwrap().path().file_stem().unwrap());
        // Those that follow `quantify` or a search engine have data of their own.
        let elsewhere = [include_str!("areas/recipes.rs"), include_str!("identifications.rs")];
        if elsewhere.iter().any(|tests| tests.contains(&format!("(\"{name}\""))) {
            continue;
        }
        let source = match &*name {
            "mobilogram" => folder.write("mobility.mzpeak", with_mobility()),
            "ion_image" => folder.write("image.mzpeak", with_pixels()),
            "srm_traces" => {
                succeeds(&["convert", &in_repository("tests/data/cases/files/srm.mzML"), &folder.path("srm.mzpeak")]);
                folder.path("srm.mzpeak")
            }
            _ => sample(),
        };
        let rows = recipe(&name, &source);
        let all = |at: usize, test: fn(f64) -> bool| !rows.is_empty() && column(&rows, at).into_iter().all(test);
        let is_right = match &*name {
            "spectrum" => rows.len() > 4 && column(&rows, 1).is_sorted(),
            "ion_chromatogram" => rows.len() < 40 && top(&rows, 2) == "3.0,3504158.0",
            "ion_chromatogram_with_zeros" => {
                rows.len() == 120 && rows[0][2] == "0.0" && top(&rows, 2) == "3.0,3504158.0"
            }
            "total_ion_chromatogram" => rows.len() == 120 && top(&rows, 2).starts_with("3.0,"),
            "base_peak_chromatogram" => rows.len() == 120 && top(&rows, 2) == "3.0,1000000.0,464.25036",
            "chunk_window" => {
                all(2, |start| start <= 464.3)
                    && all(3, |end| end >= 464.2)
                    && rows.iter().all(|row| !row[5].contains("NULL"))
            }
            "precursor_spectra" | "diagnostic_fragment" => all(3, |mz| mz == 464.25036),
            "neutral_loss" => rows.len() > 40 && top(&rows, 4).ends_with("464.25036,10000.0"),
            "isotope_pair" => all(4, |ratio| (ratio - 0.55).abs() < 0.01),
            "dia_fragment" => top(&rows, 2) == "3.02,100000.0",
            "mobilogram" => column(&rows, 1) == [0.8, 0.9] && column(&rows, 2) == [3.0, 4.0],
            "ion_image" => column(&rows, 1) == [1.0, 2.0] && column(&rows, 3) == [0.0, 5.0],
            "averaged_spectrum" => top(&rows, 3).starts_with("MS1 pos,464.25"),
            "spectrum_by_scan" => {
                rows.iter().map(|row| &row[3..]).eq(recipe("spectrum", &source).iter().map(|row| &row[1..]))
            }
            "srm_traces" => rows.len() == 14 && top(&rows, 5) == "transition 1,195.1,110.1,1.3,1800.0",
            "qc_overview" => rows.len() == 1 && rows[0][3] == "120" && rows[0][8] == "1.0",
            "ion_map" => top(&rows, 3).contains(",465.0,"),
            "codec_comparison" => {
                rows.len() == 7
                    && all(2, |bytes| bytes > 0.0)
                    && rows.iter().all(|row| row[1].starts_with("numpress") || row[3] == "0.0")
            }
            _ => panic!("sql/{name}.sql has no check"),
        };
        assert!(is_right, "{name}: {rows:?}");
    }
}
