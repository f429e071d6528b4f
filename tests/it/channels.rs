//! `spectra.channel`: which spectra belong on one trace.

use datafusion_mzpeak::write::{Param, ParamValue, Record};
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
async fn observed_ranges_that_recur_are_one_channel() {
    // Background ions mark the ends of most scans, each within a few ppm.
    let ends = |share: f64| [[104.071, 156.102], [90.055, 156.102], [104.071, 148.06]][(share * 3.0) as usize];
    let scan = |record, _, share: f64| scanned(record, ends(share)[0] + share / 1e4, ends(share)[1] - share / 1e4);
    assert_eq!(channels(scan).await, "MS1 pos,60");
}

#[rstest]
#[case::beside_another([[190.0, 200.0], [300.0, 310.0]])]
#[case::within_a_full_scan([[100.0, 1000.0], [190.0, 200.0]])]
#[tokio::test]
async fn a_sim_window_stays_apart_though_its_ranges_are_observed(#[case] set: [[f64; 2]; 2]) {
    let scan = |record, at: usize, share: f64| {
        scanned(record, set[at % 2][0] + 4.0 * share, set[at % 2][1] - 4.0 * (share * 7.0).fract())
    };
    let found = channels(scan).await;
    assert_eq!(found.matches(",30").count(), 2, "{found}");
}

#[rstest]
#[case::stitched(|at| 100.0 + 20.0 * (at % 12) as f64, 12)]
#[case::data_dependent(|at| 200.137 + 1.3 * (at / 2) as f64, 30)]
#[tokio::test]
async fn many_set_windows_stay_apart(#[case] low: fn(usize) -> f64, #[case] count: usize) {
    let found = channels(|record, at, _| scanned(record, low(at), low(at) + 30.0)).await;
    assert_eq!(found.split(';').count(), count, "{found}");
}

#[tokio::test]
async fn a_later_function_of_a_waters_run_is_apart() {
    let scan =
        |record, at: usize, _| Record { id: format!("function={} process=0 scan={at}", [3, 1, 1][at % 3]), ..record };
    assert_eq!(channels(scan).await, "MS1 pos,40;MS1 pos function 3,20");
}

#[rstest]
#[case::now_and_then(|at| [2, 1, 1, 1][at % 4], "MS1 pos,45;MS1 pos function 2,15")]
#[case::places_in_a_cycle(|at| [1, 27][at % 2], "MS1 pos,60")]
#[case::segments(|at| [1, 2, 2, 2][at / 15], "MS1 pos,60")]
#[tokio::test]
async fn a_preset_is_apart_if_it_comes_as_a_lock_mass_does(#[case] preset: fn(usize) -> i64, #[case] expected: &str) {
    let scan = |mut record: Record, at: usize, _| {
        let value = Some(ParamValue::Integer(preset(at)));
        record.scans[0].parameters.push(Param::term("MS:1000616", "preset scan configuration", value));
        record
    };
    assert_eq!(channels(scan).await, expected);
}

/// An MS2 scan a second after the one before.
fn activated(at: usize, precursor: f64, charge: i32, energy: f64) -> Record {
    let mut record = fragments(at as f64 / 60.0, precursor, charge, &[(100.0, 1.0)]);
    record.precursors[0].activation.push(Param::term(
        "MS:1000045",
        "collision energy",
        Some(ParamValue::Float(energy)),
    ));
    record
}

#[tokio::test]
async fn stepped_energies_are_apart() {
    let scan = |_, at: usize, share: f64| activated(at, 400.0, 2, [20.0, 40.0][at % 2] + share / 100.0);
    assert_eq!(channels(scan).await, "MS2 pos 399-401 CE 20,30;MS2 pos 399-401 CE 40,30");
}

#[rstest]
#[case::its_mz(|at| activated(at, 400.0 + (at % 3) as f64 / 30.0, 2, 20.0 + (at % 3) as f64))]
#[case::its_charge(|at| activated(at, 400.0, 2 + at as i32 % 2, [30.0, 24.0][at % 2]))]
#[case::its_time(|at| activated(at, 400.0, 2, [20.0, 35.0][at / 30]))]
#[tokio::test]
async fn an_energy_that_follows_the_precursor_is_no_channel(#[case] scan: fn(usize) -> Record) {
    assert_eq!(channels(|_, at, _| scan(at)).await, "MS2 pos 399-401,60");
}

#[tokio::test]
async fn the_products_of_srm_spectra_are_apart() {
    let scan =
        |record, at: usize, _| scanned(isolated(record, 400.0, 0.5), [109.0, 121.0][at % 2], [110.0, 122.0][at % 2]);
    assert_eq!(channels(scan).await, "MS2 pos 399.5-400.5>109-110,30;MS2 pos 399.5-400.5>121-122,30");
}

#[tokio::test]
async fn the_observed_ranges_of_fragment_scans_are_no_products() {
    let scan = |record, at: usize, share: f64| {
        scanned(isolated(record, 400.0, 0.5), 109.0, 109.0 + [0.0, 200.0 * share][at % 2])
    };
    assert_eq!(channels(scan).await, "MS2 pos 399.5-400.5,60");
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
