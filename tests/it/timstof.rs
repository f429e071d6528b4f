//! Bruker's timsTOF runs. `tests/formats_check.py` holds real ones against the vendor's values.

use rstest::rstest;

use crate::support::timstof::{Point, write_run};
use crate::support::*;

/// m/z 400, 100 and 900, at 1/K0 1, 0.8 and 0.5.
const POINTS: &[Point] = &[(0, 20_000, 1), (2, 10_000, 20), (5, 30_000, 300)];
const ALL: &str = "SELECT round(mz, 6), round(ion_mobility, 6), intensity FROM points ORDER BY spectrum_index, mz";
const SPECTRA: &str = "SELECT ms_level, precursor_mz, precursor_charge, isolation_lower_mz, collision_energy,
    (SELECT sum(intensity) FROM points p WHERE p.spectrum_index = s.spectrum_index) FROM spectra s ORDER BY spectrum_index";

/// The rows, with semicolons between them, and what was said.
fn ask(frames: &[(u8, &[Point])], changes: &str, query: &str) -> (String, String) {
    let folder = Folder::new();
    let (rows, said) = succeeds(&[&write_run(&folder, "a.d", frames, changes), "-c", query, "--format", "csv"]);
    (rows.lines().skip(1).collect::<Vec<_>>().join(";"), said)
}

#[test]
fn a_survey_frame_is_one_spectrum_with_a_mobility_for_each_point() {
    assert_eq!(ask(&[(0, POINTS)], "", ALL).0, "100.0,0.8,20.0;400.0,1.0,1.0;900.0,0.5,300.0");
}

#[test]
fn tables_and_columns_are_found_in_any_letter_case_as_in_sqlite() {
    let changes = "ALTER TABLE Frames RENAME TO f; ALTER TABLE f RENAME TO FRAMES; ALTER TABLE Frames RENAME T1 TO t1";
    assert_eq!(ask(&[(0, POINTS)], changes, ALL).0, ask(&[(0, POINTS)], "", ALL).0);
}

#[test]
fn intensities_are_scaled_to_100_ms_and_rounded() {
    let (rows, _) =
        ask(&[(0, POINTS)], "UPDATE Frames SET AccumulationTime = 60", "SELECT intensity FROM points ORDER BY 1");
    assert_eq!(rows, "2.0;33.0;500.0");
}

#[test]
fn a_frames_temperature_moves_its_mz() {
    let query = "SELECT round(mz, 6) FROM points WHERE intensity = 20 ORDER BY time";
    assert_eq!(ask(&[(0, POINTS), (0, POINTS)], "UPDATE Frames SET T1 = 24 WHERE Id = 2", query).0, "100.0;100.002");
}

#[test]
fn the_second_model_takes_off_its_polynomial_and_tells_of_points_outside_its_range() {
    let (rows, said) = ask(&[(0, POINTS)], "UPDATE MzCalibration SET ModelType = 2, C3 = C0, C4 = C2", ALL);
    assert_eq!(rows, "100.0,0.8,20.0;399.1,1.0,1.0;898.6,0.5,300.0");
    assert_has(&said, &["warning: ", "a.d: a point outside m/z 200.00 to 1000.00"]);
}

#[rstest]
#[case::dia(
    9,
    "CREATE TABLE DiaFrameMsMsInfo (Frame, WindowGroup); INSERT INTO DiaFrameMsMsInfo VALUES (2, 7);
     CREATE TABLE DiaFrameMsMsWindows (WindowGroup, ScanNumBegin, ScanNumEnd, IsolationMz, IsolationWidth, CollisionEnergy);
     INSERT INTO DiaFrameMsMsWindows VALUES (7, 2, 5, 600, 20, 35), (7, 0, 2, 500, 20, 30)",
    "2,500.0,,490.0,30.0,1.0;2,600.0,,590.0,35.0,20.0;2,,,,,300.0"
)]
#[case::dda(
    8,
    "CREATE TABLE Precursors (Id, LargestPeakMz, MonoisotopicMz, Charge, Parent);
     INSERT INTO Precursors VALUES (1, 500.5, 500, 2, 1), (2, 600.5, NULL, NULL, 1);
     CREATE TABLE PasefFrameMsMsInfo (Frame, ScanNumBegin, ScanNumEnd, IsolationMz, IsolationWidth, CollisionEnergy, Precursor);
     INSERT INTO PasefFrameMsMsInfo VALUES (2, 0, 1, 501, 2, 30, 1), (2, 5, 6, 601, 2, 35, 2)",
    "2,500.0,2,500.0,30.0,1.0;2,600.5,,600.0,35.0,300.0;2,,,,,20.0"
)]
#[case::prm(
    10,
    "CREATE TABLE PrmTargets (Id, MonoisotopicMz, Charge, OneOverK0); INSERT INTO PrmTargets VALUES (4, 500.25, 3, 0.9);
     CREATE TABLE PrmFrameMsMsInfo (Frame, ScanNumBegin, ScanNumEnd, IsolationMz, IsolationWidth, CollisionEnergy, Target);
     INSERT INTO PrmFrameMsMsInfo VALUES (2, 0, 6, 501, 3, 30, 4)",
    "2,500.25,3,499.5,30.0,321.0"
)]
#[case::whole_frame(
    2,
    "CREATE TABLE FrameMsMsInfo (Frame, TriggerMass, IsolationWidth, PrecursorCharge, CollisionEnergy);
     INSERT INTO FrameMsMsInfo VALUES (2, 500, 4, 1, 25)",
    "2,500.0,1,498.0,25.0,321.0"
)]
#[case::no_windows_at_all(8, "", "2,,,,,321.0")]
fn a_fragment_frame_has_a_spectrum_for_each_window_and_one_for_the_rest(
    #[case] kind: u8,
    #[case] tables: &str,
    #[case] expected: &str,
) {
    assert_eq!(ask(&[(0, POINTS), (kind, POINTS)], tables, SPECTRA).0, format!("1,,,,,321.0;{expected}"));
}

#[test]
fn a_transition_is_not_traced_in_the_points_outside_all_windows() {
    let tables = "CREATE TABLE PrmFrameMsMsInfo (Frame, ScanNumBegin, ScanNumEnd, IsolationMz, IsolationWidth);
        INSERT INTO PrmFrameMsMsInfo VALUES (1, 0, 3, 501, 3)";
    let folder = Folder::new();
    let run = write_run(&folder, "a.d", &[(10, POINTS)], tables);
    let targets = folder.write("targets.csv", "name,precursor_mz,product_mz\nb,501,100\n");
    let (rows, said) = succeeds(&["xic", &run, "--targets", &targets, "--ms-level", "2", "--format", "csv"]);
    assert_eq!(rows.lines().skip(1).collect::<Vec<_>>(), ["a,b,100.0,0,1.0,20.0"]);
    assert!(!said.contains("warning"), "{said}");
}

#[test]
fn a_maldi_spot_has_its_position() {
    let spots = "CREATE TABLE MaldiFrameInfo (Frame, SpotName, XIndexPos, YIndexPos);
        INSERT INTO MaldiFrameInfo VALUES (1, 'A1', 3, 4), (2, 'A2', 5, 4)";
    let query = "SELECT position_x, position_y FROM scans ORDER BY spectrum_index";
    assert_eq!(ask(&[(0, POINTS), (0, &[])], spots, query).0, "3,4;5,4");
}

#[test]
fn the_instrument_is_described() {
    let (rows, _) = ask(&[(0, POINTS)], "", "SELECT run, instrument, start_time FROM runs");
    assert_eq!(rows, "a,simulated timsTOF,2026-01-02T03:04:05+01:00");
}

#[rstest]
#[case("UPDATE MzCalibration SET ModelType = 3", "m/z calibration has ModelType 3")]
#[case("UPDATE TimsCalibration SET ModelType = 1", "mobility calibration has ModelType 1")]
#[case("UPDATE GlobalMetadata SET Value = 1 WHERE Key = 'TimsCompressionType'", "TimsCompressionType 1")]
#[case("UPDATE Frames SET MsMsType = 4", "MsMsType 4")]
#[case("UPDATE Frames SET NumPeaks = 4", "fewer than the 4 points")]
#[case("UPDATE Frames SET NumPeaks = 2", "analysis.tdf_bin is damaged")]
#[case("UPDATE Frames SET MzCalibration = 2", "lacks its row 2 of MzCalibration")]
#[case("UPDATE Frames SET TimsId = 1000", "analysis.tdf_bin is cut short")]
#[case("DROP TABLE Frames; CREATE VIEW Frames AS SELECT 1", "lacks the tables")]
fn what_cannot_be_verified_is_refused_by_name(#[case] changes: &str, #[case] cause: &str) {
    let folder = Folder::new();
    let run = write_run(&folder, "a.d", &[(0, POINTS)], changes);
    assert_has(&fails(&["convert", &run, &folder.path("a.mzpeak")]), &[&run, cause]);
    assert_eq!(folder.names(), ["a.d"]);
}

#[rstest]
fn a_cut_file_is_named(#[values("analysis.tdf", "analysis.tdf_bin")] name: &str, #[values(1, 20)] lost: usize) {
    let folder = Folder::new();
    let run = write_run(&folder, "a.d", &[(0, POINTS)], "");
    let whole = std::fs::read(format!("{run}/{name}")).unwrap();
    folder.write(&format!("a.d/{name}"), &whole[..whole.len() - lost]);
    assert_has(&fails(&["info", &run]), &[&run, &format!("{name} is cut short")]);
}

#[test]
fn tsf_is_refused_with_the_command_that_converts_it() {
    let folder = Folder::new();
    folder.write("a.d/analysis.tsf", "SQLite format 3");
    for source in [folder.path("a.d"), folder.path("")] {
        assert_has(&fails(&["info", &source]), &["this is Bruker TSF", &format!("msconvert '{}'", folder.path("a.d"))]);
    }
    assert_has(&fails(&["convert", &folder.path("a.d"), &folder.path("a.mzpeak")]), &["Bruker TSF", "msconvert"]);
}

#[rstest]
fn a_run_is_found_by_its_folder_its_files_or_a_glob_and_nothing_is_written_to_it(
    #[values("", "a.d", "a.d/", "a.d/analysis.tdf", "a.d/analysis.tdf_bin", "*.d", "*", "**/*", "*/analysis.tdf")]
    source: &str,
) {
    let folder = Folder::new();
    write_run(&folder, "a.d", &[(0, POINTS)], "");
    folder.write("a.d/export.mgf", "BEGIN IONS\n100 1\nEND IONS\n");
    let query = "SELECT run, count(*) AS n FROM points GROUP BY run";
    assert_eq!(succeeds(&[&folder.path(source), "-c", query, "--format", "csv"]).0, "run,n\na,3\n");
    assert_eq!(files_below(folder.root()).len(), 3);
}
