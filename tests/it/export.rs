//! Spectra out, as MGF and mzML. `tests/export_check.py` holds real runs to the schema and to other readers.

use std::fs::read_to_string;

use datafusion_mzpeak::write::{DataArray, Param, ParamValue, Record};
use rstest::rstest;

use crate::support::acquisitions::{fragments, survey, write_run};
use crate::support::*;

const HOSTILE: &str = "a\"<b>&\nEND IONS\n1 2";

fn acquisition() -> Vec<Record> {
    let mut second = Record {
        id: "scan=8".to_owned(),
        polarity: Some(-1),
        ..fragments(1.5, 300.25, 2, &[(100.5, 3.0), (200.0, 4.5)])
    };
    second.precursors[0].spectrum_id = Some("scan=7".to_owned());
    second.parameters.push(Param {
        name: "NOTE".to_owned(),
        value: Some(ParamValue::String(HOSTILE.to_owned())),
        ..Param::default()
    });
    vec![Record { id: "scan=7".to_owned(), ..survey(1.0, &[(300.25, 9.0)]) }, second]
}

fn table(source: &str, sql: &str) -> Rows {
    block_on(sorted(&over(&[source]), sql))
}

#[test]
fn mgf_has_each_named_spectrum_once_with_its_text_in_one_line() {
    let folder = Folder::new();
    let run = write_run(&folder, "a", &acquisition());
    succeeds(&[
        &run,
        "-c",
        "SELECT mz, spectrum_index, run FROM points WHERE ms_level = 2",
        "-o",
        &folder.path("hits.mgf"),
    ]);
    let expected = "BEGIN IONS\nTITLE=a.8.8.2 File:\"a\", NativeID:\"scan=8\"\nPEPMASS=300.25\nCHARGE=2-\nRTINSECONDS=90\nSCANS=8\n\
                    IONMODE=negative\nNOTE=a\"<b>& END IONS 1 2\n100.5 3\n200 4.5\nEND IONS\n\n";
    assert_eq!(read_to_string(folder.path("hits.mgf")).unwrap(), expected);
}

#[test]
fn mzml_of_hits_in_several_runs_tells_them_apart() {
    let folder = Folder::new();
    let runs = ["a", "b c"].map(|name| write_run(&folder, name, &acquisition()));
    let hits = "SELECT run, spectrum_index FROM spectra WHERE run = 'a' OR ms_level = 2";
    succeeds(&[&runs[0], &runs[1], "-c", hits, "-o", &folder.path("hits.mzML")]);
    let written = read_to_string(folder.path("hits.mzML")).unwrap();
    assert_has(&written, &[r#"spectrumRef="run=a scan=1""#, r#"externalSpectrumID="scan=7""#, "b c.8.8.2 File:"]);
    succeeds(&["convert", &folder.path("hits.mzML"), &folder.path("hits.mzpeak")]);
    let ids = table(&folder.path("hits.mzpeak"), "SELECT id FROM spectra");
    assert_eq!(ids.concat(), ["run=a scan=1", "run=a scan=2", "run=b_c scan=3"]);
}

#[rstest]
fn a_run_comes_back_from_mzml_the_same(#[values(true, false)] is_sample: bool) {
    let folder = Folder::new();
    let run = if is_sample { sample() } else { write_run(&folder, "a", &acquisition()) };
    let [mzml, again] = ["run.mzML", "again.mzpeak"].map(|name| folder.path(name));
    succeeds(&["convert", &run, &mzml]);
    succeeds(&["convert", &mzml, &again]);
    for sql in [
        "SELECT spectrum_index, mz, intensity FROM points",
        "SELECT id, time, ms_level, polarity, is_centroid, precursor_mz, precursor_charge, isolation_lower_mz, parameters FROM spectra",
        "SELECT chromatogram_index, time, intensity FROM chromatogram_points",
    ] {
        assert_eq!(table(&again, sql), table(&run, sql), "{sql}");
    }
}

#[test]
fn points_that_came_by_mobility_go_out_in_that_order() {
    let folder = Folder::new();
    let mut frame = fragments(1.0, 500.0, 2, &[(300.0, 1.0), (100.0, 2.0), (200.0, 3.0)]);
    frame.arrays.push(DataArray::new(
        "MS:1003006",
        "mean inverse reduced ion mobility array",
        None,
        vec![1.2, 0.8, 0.8],
    ));
    succeeds(&["convert", &write_run(&folder, "a", &[frame]), &folder.path("a.mzML")]);
    let spectra = block_on(datafusion_mzpeak::spectra::read_spectra(&session(), &folder.path("a.mzML"))).unwrap();
    assert_eq!(spectra[0].peaks, [(300.0, 1.0), (100.0, 2.0), (200.0, 3.0)]);
}

#[rstest]
#[case("SELECT run FROM spectra", "needs the columns run and spectrum_index")]
#[case("SELECT 'other' AS run, 0 AS spectrum_index", "'other', which is not among the sources")]
#[case("SELECT 'simulated' AS run, 99999 AS spectrum_index", "no such spectrum")]
fn rows_that_name_no_spectrum_are_an_error_and_leave_no_file(#[case] sql: &str, #[case] cause: &str) {
    let folder = Folder::new();
    assert_has(&fails(&[&sample(), "-c", sql, "-o", &folder.path("hits.mgf")]), &[cause]);
    assert!(folder.names().is_empty());
}

#[rstest]
fn a_format_that_cannot_be_written_is_an_error(
    #[values("a.mzXML", "a.imzML", "a.msp", "a.mzML.gz", "a.raw", "a.mz5")] name: &str,
) {
    let folder = Folder::new();
    assert_has(&fails(&["convert", &sample(), &folder.path(name)]), &[name, "cannot be written"]);
    assert!(folder.names().is_empty());
}

#[test]
fn any_other_name_gives_an_archive() {
    let folder = Folder::new();
    succeeds(&["convert", &sample(), &folder.path("run.v2")]);
    assert!(std::fs::read(folder.path("run.v2")).unwrap().starts_with(b"PK"));
}

#[test]
fn mgf_keeps_its_titles_and_fields_through_convert() {
    let folder = Folder::new();
    let block = "BEGIN IONS\nTITLE=x\nPEPMASS=300 50\nCHARGE=2+ and 3+\nRTINSECONDS=61.3\nSCANS=4\nIONMODE=positive\nSMILES=C=O\n100 1\nEND IONS\n\n";
    succeeds(&["convert", &folder.write("in.mgf", block), &folder.path("out.mgf")]);
    assert_eq!(read_to_string(folder.path("out.mgf")).unwrap(), block);
    assert_eq!(folder.names(), ["in.mgf", "out.mgf"]);
}

#[test]
#[ignore = "needs MZPEAK_DATA"]
fn windows_of_an_early_archive_reach_mzml() {
    let folder = Folder::new();
    let early = format!("{}/archives/packed.point-unpacked.mzpeak", std::env::var("MZPEAK_DATA").unwrap());
    let [mzml, again] = ["run.mzML", "again.mzpeak"].map(|name| folder.path(name));
    succeeds(&["convert", &early, &mzml]);
    succeeds(&["convert", &mzml, &again]);
    let sql = "SELECT id, isolation_lower_mz, isolation_upper_mz FROM spectra WHERE isolation_lower_mz > 0";
    assert_eq!((table(&again, sql), table(&early, sql).len()), (table(&early, sql), 34));
}

#[rstest]
#[case("mzml", "mzML", r#"id="scan=8""#)]
#[case("mgf", "mgf", "SCANS=8")]
#[case("csv", "csv", "run,spectrum_index\nb c,1\n")]
#[case("json", "json", r#"[{"run":"b c","spectrum_index":1}]"#)]
fn a_folder_gets_a_file_for_each_run(#[case] format: &str, #[case] extension: &str, #[case] content: &str) {
    let (folder, hits) = (Folder::new(), Folder::new());
    let runs = ["a", "b c"].map(|name| write_run(&folder, name, &acquisition()));
    let sql = "SELECT run, spectrum_index FROM spectra WHERE ms_level = 2";
    succeeds(&[&runs[0], &runs[1], "-c", sql, "-o", &hits.path(""), "--format", format]);
    assert_eq!(hits.names(), [format!("a.{extension}"), format!("b c.{extension}")]);
    assert_has(&read_to_string(hits.path(&format!("b c.{extension}"))).unwrap(), &[content]);
}

#[test]
fn a_run_s_name_cannot_lead_out_of_the_folder_or_over_an_input() {
    let folder = Folder::new();
    let sql = "SELECT column1 AS run FROM (VALUES ('../up'), ('a'), ('A'))";
    succeeds(&["-c", sql, "-o", &folder.path(""), "--format", "csv"]);
    assert_eq!(folder.names(), ["A.csv", "_.._up.csv", "a_2.csv"]);
    let table = format!("t={}", folder.path("A.csv"));
    assert_has(
        &fails(&["--table", &table, "-c", "SELECT * FROM t", "-o", &folder.path(""), "--format", "csv"]),
        &["never written over"],
    );
}

#[rstest]
#[case("1/K0=0.9133", "ION_MOBILITY=0.9133", "0.9133,MS:1002815")]
#[case("DRIFT_TIME=25.5", "DRIFT_TIME=25.5", "25.5,MS:1002476")]
#[case("Compensation Voltage=-45", "FAIMS_CV=-45", "-45.0,MS:1001581")]
fn mgf_keeps_ion_mobility(#[case] read: &str, #[case] written: &str, #[case] stored: &str) {
    let folder = Folder::new();
    let source = folder.write("a.mgf", format!("BEGIN IONS\nPEPMASS=300\n{read}\n100 1\nEND IONS\n"));
    succeeds(&["convert", &source, &folder.path("b.mgf")]);
    assert_eq!(read_to_string(folder.path("b.mgf")).unwrap().matches(written).count(), 1);
    succeeds(&["convert", &folder.path("b.mgf"), &folder.path("b.mzpeak")]);
    assert_eq!(
        table(&folder.path("b.mzpeak"), "SELECT ion_mobility_value, ion_mobility_type FROM scans")[0].join(","),
        stored
    );
}
