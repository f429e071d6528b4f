//! `spectra.channel`: which spectra belong on one trace.

use datafusion_mzpeak::write::Record;
use rstest::rstest;

use crate::support::acquisitions::*;
use crate::support::spectra::Random;
use crate::support::*;

const COUNTS: &str = "SELECT channel, count(*) FROM spectra GROUP BY 1 ORDER BY 1";

/// The channels of 60 scans, each made from its number and a random share.
async fn channels(scan: impl Fn(Record, usize, f64) -> Record) -> String {
    let mut random = Random(5);
    let records: Vec<Record> =
        (0..60).map(|at| scan(survey(at as f64, &[(195.0, 1.0)]), at, random.between(0.0, 1.0))).collect();
    let folder = Folder::new();
    line(&over(&[write_run(&folder, "run", &records)]), COUNTS).await
}

#[tokio::test]
async fn levels_and_polarities_are_apart() {
    let scan = |record: Record, at: usize, _| match at % 3 {
        0 => record,
        1 => Record { polarity: Some(-1), ..record },
        _ => Record { ms_level: Some(2), polarity: None, ..record },
    };
    assert_eq!(channels(scan).await, "MS1 neg,20;MS1 pos,20;MS2,20");
}

#[tokio::test]
async fn sim_windows_are_apart_from_each_other_and_from_the_full_scan() {
    let windows = [(100.0, 1000.0), (190.0, 200.0), (191.0, 201.0)];
    let scan = |record, at: usize, share: f64| scanned(record, windows[at % 3].0 + share / 50.0, windows[at % 3].1);
    assert_eq!(channels(scan).await, "MS1 pos 100-1000,20;MS1 pos 190-200,20;MS1 pos 191-201,20");
}

#[rstest]
#[case::by_a_little(0.01)]
#[case::by_some_th(5.0)]
#[case::as_the_observed_range(400.0)]
#[tokio::test]
async fn a_scan_range_that_wobbles_is_one_channel(#[case] wobble: f64) {
    let scan = |record, at: usize, share: f64| match at {
        7 => record,
        _ => scanned(record, 100.0 + share * wobble / 5.0, 1000.0 - share * wobble),
    };
    assert_eq!(channels(scan).await, "MS1 pos,60");
}

#[tokio::test]
async fn set_scan_ranges_are_apart_though_they_overlap() {
    let scan = |record, at: usize, _| scanned(record, 100.0, [500.0, 1000.0][at % 2]);
    assert_eq!(channels(scan).await, "MS1 pos 100-1000,30;MS1 pos 100-500,30");
}

#[tokio::test]
async fn isolation_windows_are_apart_and_may_wobble() {
    let scan = |record, at: usize, share: f64| isolated(record, [412.5, 436.5][at % 2] + share / 50.0, 12.5);
    assert_eq!(channels(scan).await, "MS2 pos 400-425,30;MS2 pos 424-449,30");
}

#[tokio::test]
async fn faims_voltages_are_apart() {
    let folder = Folder::new();
    let run = folder.path("run.mzpeak");
    succeeds(&["convert", &in_repository("tests/data/cases/files/faims-spectrum.mzML"), &run]);
    assert_eq!(line(&over(&[run]), COUNTS).await, "MS1 pos CV -45,1;MS1 pos CV -65,1");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs MZPEAK_DATA"]
async fn every_writer_gives_the_ltq_ft_run_its_two_analyzers() {
    let ctx = over(&[crate::real_data::data("archives/{split.[cp],packed,dotnet}*")]);
    let sql = "SELECT channel, count(DISTINCT run), count(*) FROM spectra WHERE ms_level = 1 GROUP BY 1 ORDER BY 1";
    assert_eq!(line(&ctx, sql).await, "MS1 pos FTMS,7,49;MS1 pos ITMS,7,49");
}
