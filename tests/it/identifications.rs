//! The recipes in `sql/` that follow a search engine, on simulated spectra.

use datafusion_mzpeak::write::{DataArray, Precursor, Record, WriteOptions};

use crate::support::acquisitions::fragments;
use crate::support::*;

const PRECURSOR: f64 = 464.250_360;
const B2: f64 = 277.154_669;
const Y5: f64 = 651.346_052;
const SAGE: &str = "peptide\tproteins\tfilename\tscannr\trank\tlabel\tcharge\tspectrum_q
YLYEIAR\tALBU\tone.mzML\tscan=2\t1\t1\t2\t0.001
YLYEIAR\tALBU\ttwo.mzML.gz\tscan=2\t1\t1\t2\t0.001
YLYEIAR\trev_ALBU\tone.mzML\tscan=1\t1\t-1\t2\t0.001
YLYEIAR\tALBU\ttwo.mzML.gz\tscan=1\t1\t1\t2\t0.2
";

/// Two runs whose m/z are 2 and -3 ppm off. Each has the peptide in two scans, and a level 3 scan of the second.
fn study() -> Folder {
    let folder = Folder::new();
    for (run, ppm) in [("one", 2.0), ("two", -3.0)] {
        let off = |mz: f64| mz * (1.0 + ppm / 1e6);
        let peaks = [(126.127_726, 5.0), (127.131_081, 7.0), (B2, 40.0), (300.0, 20.0), (Y5, 90.0)];
        let mut records: Vec<Record> = [1.0, 1.05]
            .map(|time| fragments(time, off(PRECURSOR), 1, &peaks.map(|(mz, height)| (off(mz), height))))
            .into();
        let precursors = vec![Precursor { spectrum_id: Some("scan=2".to_owned()), ..Precursor::default() }; 2];
        let arrays = vec![DataArray::mz(vec![127.124_761]), DataArray::intensity(vec![11.0])];
        records.push(Record { ms_level: Some(3), precursors, arrays, ..records[1].clone() });
        for (record, scan) in records.iter_mut().zip(1..) {
            record.id = format!("scan={scan}");
        }
        folder.write(&format!("{run}.mzpeak"), spectra::write(&records, WriteOptions::default()).0);
    }
    folder.write("psms.tsv", SAGE);
    folder.write("report.tsv", "Run\tModified.Sequence\tPrecursor.Charge\tRT\tQ.Value\ntwo\tYLYEIAR\t2\t1.01\t0.001\n");
    folder
}

/// The `columns` of its rows, with numbers rounded. `more` comes after the parameters that it documents.
fn recipe(name: &str, folder: &Folder, more: &[&str], columns: &[&str]) -> Vec<String> {
    let file = in_repository(&format!("sql/{name}.sql"));
    let text = std::fs::read_to_string(&file).unwrap();
    let tables = ["psms", "report"].map(|table| format!("--table={table}={}", folder.path(&format!("{table}.tsv"))));
    let start = [&folder.path(""), "-f", &file, "--format=csv", &tables[0], &tables[1]];
    let params: Vec<&str> = text.lines().nth(1).unwrap().split(' ').skip(1).collect();
    let (stdout, _) = succeeds(&[&start, &params[..], more].concat());
    let rows: Vec<Vec<&str>> = stdout.lines().map(|line| line.split(',').collect()).collect();
    let cell = |row: &[&str], name: &&str| {
        let cell = row[rows[0].iter().position(|header| header == name).unwrap()];
        cell.parse::<f64>().map_or(cell.to_owned(), |number| number.round().to_string())
    };
    rows[1..].iter().map(|row| columns.iter().map(|name| cell(row, name)).collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn sages_confident_targets_are_annotated() {
    let rows = recipe("annotate_sage", &study(), &[], &["run", "spectrum_index", "ion", "intensity", "ppm"]);
    assert_eq!(rows, ["one 1 b2 40 2", "one 1 y5 90 2", "two 1 b2 40 -3", "two 1 y5 90 -3"]);
}

#[test]
fn a_precursor_of_diann_is_annotated_in_the_nearest_scan() {
    let rows = recipe("annotate_diann", &study(), &[], &["run", "spectrum_index", "ion"]);
    assert_eq!(rows, ["two 0 b2", "two 0 y5"]);
}

#[test]
fn mass_errors_are_given_by_run() {
    let rows = recipe("mass_errors", &study(), &[], &["run", "psms", "precursor_ppm", "fragments", "fragment_ppm"]);
    assert_eq!(rows, ["one 1 2 1 2", "two 1 -3 1 -3"]);
}

#[test]
fn a_tmt_table_has_a_column_for_each_reporter() {
    let (folder, columns) = (study(), ["run", "126", "127N", "127C", "131N"]);
    assert_eq!(recipe("tmt_table", &folder, &[], &columns), ["one 5  7 ", "two 5  7 "]);
    assert_eq!(recipe("tmt_table", &folder, &["--param=ms_level=3"], &columns), ["one  11  ", "two  11  "]);
}

#[test]
fn a_spectrums_labels_are_drawn_above_its_peaks() {
    let folder = study();
    let svg = folder.path("spectrum.svg");
    let rows = recipe("annotated_spectrum", &folder, &["--param=spectrum=1", "--plot", &svg], &["mz", "label"]);
    assert_eq!(rows[..5], ["126 ", "127 ", "277 b2", "300 ", "651 y5"]);
    let drawn = std::fs::read_to_string(svg).unwrap();
    let texts: Vec<&str> = drawn.lines().filter(|line| !line.starts_with('<')).collect();
    assert!(["b2", "y5", "one", "two"].iter().all(|text| texts.contains(text)), "{texts:?}");
}
