//! `xic`: the right scans for each target, and the same sums as plain SQL.

use datafusion::prelude::{col, lit};
use datafusion_mzpeak::write::{DataArray, Record};
use datafusion_mzpeak::xic::{Target, XicOptions, xic};
use rstest::rstest;

use crate::support::acquisitions::*;
use crate::support::spectra::{Random, archive};
use crate::support::*;

/// The name, time and intensity of each row, and what was said.
fn traced(records: &[Record], list: &str, more: &[&str]) -> (String, String) {
    let folder = Folder::new();
    let run = write_run(&folder, "run", records);
    brief(&[&["xic", &run, "--targets", &folder.write("list.csv", list)], more].concat())
}

fn brief(args: &[&str]) -> (String, String) {
    let (csv, said) = succeeds(&[args, &["--format", "csv"]].concat());
    let rows = csv.lines().skip(1).map(|row| {
        let cells: Vec<&str> = row.split(',').collect();
        format!("{} {} {}", cells[1], cells[4], cells[5]).replace(".0", "")
    });
    (rows.collect::<Vec<_>>().join(";"), said)
}

/// Scans at the times 1, 2, 3 and 4, with ten times the time at each of `mz`.
fn four_scans(mz: &[f64], scan: impl Fn(Record, usize) -> Record) -> Vec<Record> {
    let points = |time: f64| mz.iter().map(|&mz| (mz, 10.0 * time)).collect::<Vec<_>>();
    (1..=4).map(|at| scan(survey(at as f64, &points(at as f64)), at % 2)).collect()
}

fn switching() -> Vec<Record> {
    four_scans(&[200.0], |record, odd| Record { polarity: Some([-1, 1][odd]), ..record })
}

#[rstest]
#[case::column("name,mz,polarity\na,200,Negative", &[])]
#[case::bare_sign("name,mz,polarity\na,200,-", &[])]
#[case::adduct("name,mz,adduct\na,200,[M-H]-", &[])]
#[case::signed_charge("name,mz,z\na,200,1-", &[])]
#[case::option("name,mz,z\na,200,1", &["--polarity", "negative"])]
#[case::own_before_option("name,mz,z\na,200,-1", &["--polarity", "positive"])]
#[case::condition("name,mz\na,200", &["--where", "channel = 'MS1 neg'"])]
#[case::subquery("name,mz\na,200", &["--where", "spectrum_index IN (SELECT spectrum_index FROM scans WHERE scan_start_time % 2 = 0)"])]
fn a_polarity_or_a_condition_chooses_scans(#[case] list: &str, #[case] more: &[&str]) {
    assert_eq!(traced(&switching(), list, more), ("a 2 20;a 4 40".to_owned(), String::new()));
}

#[test]
fn channels_that_remain_are_merged_in_time_and_named() {
    let (rows, said) = traced(&switching(), "name,mz\na,200", &[]);
    assert_eq!(rows, "a 1 10;a 2 20;a 3 30;a 4 40");
    assert_has(&said, &["warning", "'MS1 neg', 'MS1 pos'"]);
}

#[test]
fn scans_of_unknown_polarity_match() {
    let records = four_scans(&[200.0], |record, _| Record { polarity: None, ..record });
    assert_eq!(traced(&records, "name,mz,polarity\na,200,-", &["--time", ":2"]).0, "a 1 10;a 2 20");
}

#[test]
fn a_sim_window_sees_only_its_own_targets() {
    let records = four_scans(&[200.0, 300.0], |record, odd| scanned(record, [295.0, 195.0][odd], [305.0, 205.0][odd]));
    let (rows, said) = traced(&records, "name,mz\na,200\nb,300\nc,400\nd,500", &[]);
    assert_eq!(rows, "a 1 10;a 3 30;b 2 20;b 4 40");
    assert_eq!(said, "warning: no scan can match 'c', 'd': the m/z is outside the scanned range\n");
}

#[rstest]
#[case::mz("name,precursor mz,product mz\na,464.25,651.3461")]
#[case::ion("name,peptide,charge,product\na,YLYEIAR,2,y5")]
#[case::ion_column("name,peptide,charge,ion\na,YLYEIAR,2,y5")]
fn a_transition_is_traced_in_the_windows_that_hold_its_precursor(#[case] list: &str) {
    let records = four_scans(&[651.346], |record, odd| isolated(record, [487.5, 462.5][odd], 12.5));
    assert_eq!(traced(&records, list, &["--ms-level", "2"]), ("a 1 10;a 3 30".to_owned(), String::new()));
}

#[test]
fn any_window_of_a_multiplexed_scan_may_hold_the_precursor() {
    let records = four_scans(&[300.0], |record, odd| isolated(isolated(record, 400.0, 2.0), [600.0, 500.0][odd], 2.0));
    assert_eq!(traced(&records, "name,mz,product\na,501,300", &["--ms-level", "2"]).0, "a 1 10;a 3 30");
}

#[test]
fn a_mobility_range_chooses_points() {
    let records = four_scans(&[200.0, 200.0001], |mut record, _| {
        record.arrays.push(DataArray::new(
            "MS:1003006",
            "mean inverse reduced ion mobility array",
            None,
            vec![0.8, 1.2],
        ));
        record
    });
    let list = "name,mz,mobility_min,mobility_max\na,200,0.7,0.9\nb,200,,";
    assert_eq!(traced(&records, list, &["--time", "2:2"]).0, "a 2 20;b 2 40");
}

#[test]
fn a_mobility_range_chooses_scans_that_have_one_value_each() {
    let folder = Folder::new();
    let run = folder.path("run.mzpeak");
    succeeds(&["convert", &in_repository("tests/data/cases/files/faims-spectrum.mzML"), &run]);
    let list = folder.write("list.csv", "name,mz,mobility_from,mobility_to\na,200,-50,-40");
    let (rows, said) = brief(&["xic", &run, "--targets", &list]);
    assert_eq!((rows.split(';').count(), said.as_str()), (1, ""));
}

#[rstest]
#[case::exact_masses("a,195.0877,138.0662,+", "a 1.3 900", "")]
#[case::other_product("a,195.1,110.1,", "a 1.3 1800", "")]
#[case::other_polarity("a,195.1,110.1,-", "", "other polarity")]
#[case::no_such_transition("a,195.1,111.1,", "", "no SRM chromatogram")]
#[case::no_product("a,195.1,,", "", "needs the m/z of a product")]
fn an_srm_run_gives_the_stored_chromatogram(#[case] target: &str, #[case] expected: &str, #[case] warning: &str) {
    let folder = Folder::new();
    let run = folder.path("run.mzpeak");
    succeeds(&["convert", &in_repository("tests/data/cases/files/srm.mzML"), &run]);
    let list = folder.write("list.csv", format!("name,Q1,Q3,polarity\n{target}"));
    let (rows, said) = brief(&["xic", &run, "--targets", &list, "--time", "1.25:1.35", "--where", "run = 'run'"]);
    assert_eq!((rows.as_str(), said.is_empty()), (expected, warning.is_empty()));
    assert_has(&said, &[warning]);
}

#[test]
fn an_expected_time_narrows_xic_only_with_a_time_window() {
    let records = four_scans(&[200.0], |record, _| record);
    assert_eq!(traced(&records, "name,mz,rt\na,200,2", &[]).0, "a 1 10;a 2 20;a 3 30;a 4 40");
    assert_eq!(traced(&records, "name,mz,rt\na,200,2", &["--time-window", "0.5"]).0, "a 2 20");
}

#[test]
fn a_target_that_one_run_can_see_gets_no_warning() {
    let folder = Folder::new();
    write_run(&folder, "a", &four_scans(&[200.0], |record, _| record));
    write_run(&folder, "b", &four_scans(&[200.0], |record, _| Record { polarity: Some(-1), ..record }));
    let (rows, said) = brief(&["xic", &folder.path(""), "--mz", "200", "--polarity", "neg", "--time", "4:"]);
    assert_eq!((rows.as_str(), said.as_str()), ("200 4 40", ""));
}

#[rstest]
#[case("no_such_column = 1", "no_such_column")]
#[case("true) UNION (SELECT 'a', 1", "the condition on spectra")]
fn a_bad_condition_is_an_error(#[case] condition: &str, #[case] message: &str) {
    assert_has(&fails(&["xic", &sample(), "--mz", "200", "--where", condition]), &[message]);
}

/// Three runs, of which one has an index, and 300 targets with windows that overlap.
fn study() -> (Folder, String) {
    let folder = Folder::new();
    for seed in 0..3 {
        folder.write(&format!("study/r{seed}.mzpeak"), archive(seed, 90));
    }
    succeeds(&["index", &folder.path("study/r1.mzpeak")]);
    let mut random = Random(3);
    let row = |at: usize| {
        let from = random.between(0.0, 8.0);
        format!("t{at},{},{},{from},{}\n", random.between(100.0, 900.0), random.between(0.01, 9.0), from + 4.0)
    };
    let list =
        folder.write("list.csv", format!("name,mz,da,time_from,time_to\n{}", (0..300).map(row).collect::<String>()));
    (folder, list)
}

#[rstest]
#[tokio::test(flavor = "multi_thread")]
async fn the_table_function_equals_plain_sql(#[values(1, 2)] level: u8, #[values(true, false)] pruning: bool) {
    let (folder, list) = study();
    let ctx = over(&[folder.path("study")]);
    datafusion_mzpeak::sheet::register_table_file(&ctx, "t", &list).await.unwrap();
    let plain = format!(
        "SELECT s.run, t.name, s.channel, s.spectrum_index, s.time, coalesce(sum(p.intensity), 0)
         FROM t JOIN spectra s ON s.ms_level = {level} AND s.time BETWEEN t.time_from AND t.time_to
         LEFT JOIN points p ON p.run = s.run AND p.spectrum_index = s.spectrum_index AND p.mz BETWEEN t.mz - t.da AND t.mz + t.da
         GROUP BY 1, 2, 3, 4, 5"
    );
    let expected = sorted(&ctx, &plain).await;
    assert!(expected.len() > 5000);
    set(&ctx, "pruning", pruning).await;
    assert!(sorted(&ctx, &format!("SELECT * EXCLUDE (mz) FROM xic('t', 10, {level})")).await == expected);
}

#[tokio::test(flavor = "multi_thread")]
async fn traces_use_an_index_and_leave_other_runs_unread() {
    let (folder, _) = study();
    let ctx = over(&[folder.path("study")]);
    rows(&ctx, "CREATE VIEW t AS SELECT 300.5 AS mz").await;
    let analysis = Analysis::of(&ctx, "SELECT * FROM quantify('t', 5) WHERE run <> 'r2'").await;
    assert_eq!((analysis.get("runs_read"), analysis.get("index_runs")), (2, 1));
}

#[tokio::test(flavor = "multi_thread")]
async fn rows_come_in_order_without_a_sort_and_keep_it_under_a_filter() {
    let (folder, _) = study();
    let ctx = over(&[folder.path("study")]);
    let targets: Vec<Target> = (0..900).map(|at| Target::new(format!("{at}"), 1000.0 - f64::from(at))).collect();
    let frame = xic(&ctx, &targets, &XicOptions::default()).await.unwrap();
    let frame = frame.filter(col("intensity").gt_eq(lit(0.0))).unwrap();
    let plan = cells(&frame.clone().explain(false, false).unwrap().collect().await.unwrap()).concat().concat();
    assert!(!plan.contains("SortExec"), "{plan}");
    let rows = cells(&frame.collect().await.unwrap());
    assert_eq!(rows.len(), 3 * 900 * 30);
    assert!(rows.is_sorted_by_key(|row| (
        row[0].clone(),
        row[1].parse::<u32>().unwrap(),
        row[4].parse::<f64>().unwrap()
    )));
}

#[test]
fn a_tight_memory_limit_takes_several_passes_to_the_same_rows() {
    let folder = Folder::new();
    let records: Vec<Record> = (0..2000).map(|at| survey(f64::from(at), &[(f64::from(100 + at % 500), 1.0)])).collect();
    let run = write_run(&folder, "run", &records);
    let list = folder.write("list.csv", format!("mz\n{}", (100..600).map(|mz| format!("{mz}\n")).collect::<String>()));
    let args = ["quantify", &run, "--targets", &list, "--integrate", "range", "--format", "csv"];
    let whole = succeeds(&args).0;
    assert_eq!(whole.lines().count(), 501);
    assert_eq!(succeeds(&[&args[..], &["--memory-limit", "8M"]].concat()).0, whole);
}

#[test]
fn a_multiplexed_scan_is_in_each_of_its_windows() {
    let pairs = [[400.0, 500.0], [400.0, 600.0], [500.0, 600.0]];
    let scan = |(at, [a, b]): (usize, [f64; 2])| isolated(isolated(survey(at as f64, &[(200.0, 7.0)]), a, 2.0), b, 2.0);
    let records: Vec<Record> = pairs.into_iter().enumerate().map(scan).collect();
    let found = traced(&records, "name,mz,product\na,400,200\nb,600,200", &["--ms-level", "2"]);
    assert_eq!(found, ("a 0 7;a 1 7;b 1 7;b 2 7".to_owned(), String::new()));
    assert_eq!(traced(&records, "name,mz\nc,200", &["--ms-level", "2"]).0, "c 0 7;c 1 7;c 2 7");
}

/// A study of one of the cases' files, with an index or without.
fn study_of(file: &str, is_indexed: bool) -> Folder {
    let folder = Folder::new();
    succeeds(&["convert", &in_repository(&format!("tests/data/cases/files/{file}")), &folder.path("run.mzpeak")]);
    if is_indexed {
        succeeds(&["index", "--study", &folder.path("")]);
    }
    folder
}

#[rstest]
#[tokio::test]
async fn targets_of_one_run_take_spectra_or_chromatograms_in_their_order(#[values(false, true)] is_indexed: bool) {
    let study = study_of("sim-and-scans.mzML", is_indexed);
    let ctx = over(&[study.path("")]);
    rows(&ctx, "CREATE TABLE t AS SELECT * FROM (VALUES ('a', 150.0), ('b', 331.2), ('c', 150.0)) v(name, mz)").await;
    let peaks = line(&ctx, "SELECT name, channel, ppm_error IS NULL FROM quantify('t')").await;
    assert_eq!(peaks, "a,MS1 pos,false;b,SIM pos 331.2,true;c,MS1 pos,false");
    let scans = line(&ctx, "SELECT name, count(*), count(spectrum_index) FROM xic('t') GROUP BY 1 ORDER BY 1").await;
    assert_eq!(scans, "a,6,6;b,41,0;c,6,6");
}

#[rstest]
#[case("xic", "min(time)")]
#[case("quantify", "min(start_time)")]
#[tokio::test]
async fn a_scheduled_chromatogram_is_chosen_by_the_expected_time(#[case] function: &str, #[case] start: &str) {
    let study = study_of("scheduled.mzML", false);
    let ctx = over(&[study.path("")]);
    rows(&ctx, "CREATE TABLE t AS SELECT 243 AS mz, 42 AS product_mz, column1 AS rt FROM (VALUES (2.0), (10.5))").await;
    let sql = format!("SELECT channel, {start} FROM {function}('t') GROUP BY 1 ORDER BY 2");
    assert_eq!(line(&ctx, &sql).await, "SRM 243>42 #1,1.0;SRM 243>42,11.0");
}

#[test]
fn a_wide_table_tells_no_signal_from_no_acquisition() {
    let folder = Folder::new();
    let run = write_run(&folder, "run", &four_scans(&[200.0], |record, _| scanned(record, 100.0, 500.0)));
    let list = folder.write("list.csv", "name,mz,rt\nabsent,300,2\nlate,200,30\nheavy,900,2");
    let (csv, _) = succeeds(&["quantify", &run, "--targets", &list, "--wide", "area", "--format", "csv"]);
    assert_eq!(csv.lines().skip(1).map(|row| row.rsplit(',').next().unwrap()).collect::<Vec<_>>(), ["0.0", "", ""]);
}

#[test]
fn a_chromatogram_is_not_mixed_with_scans_that_see_its_target() {
    let folder = Folder::new();
    let narrow = std::fs::read_to_string(in_repository("tests/data/cases/files/sim-and-scans.mzML")).unwrap();
    let run = folder.path("run.mzpeak");
    succeeds(&["convert", &folder.write("run.mzML", narrow.replace(r#"value="250""#, r#"value="500""#)), &run]);
    let count = |args: &[&str]| {
        let (csv, said) = succeeds(&[args, &[&run, "--mz", "331.2", "--format", "csv"]].concat());
        (csv.lines().count() - 1, said.contains("spectra see their targets too"))
    };
    assert_eq!(count(&["xic"]), (41, true));
    assert_eq!(count(&["xic", "--where", "ms_level > 0"]), (6, false));
    assert_eq!(count(&["quantify"]), (2, false));
}
