//! Archives and indexes that earlier releases wrote from the simulated sample.

use std::path::Path;

use datafusion::prelude::SessionContext;
use datafusion_mzpeak::Location;
use datafusion_mzpeak::write::{Progress, build_study_index};
use rstest::rstest;

use crate::support::spectra::archive;
use crate::support::*;

const WINDOW: &str = "SELECT * FROM points WHERE within_ppm(mz, 464.2504, 10)";

fn released(name: &str) -> String {
    in_repository(&format!("tests/data/released/{name}"))
}

#[rstest]
#[case("c49a043/default.mzpeak", 1e-12)]
#[case("c49a043/numpress.mzpeak", 1e-4)]
#[case("c49a043/stripped.mzpeak", 1e-4)]
#[case("a504c5d/numpress.mzpeak", 1e-4)]
#[case("a504c5d/stripped.mzpeak", 1e-12)]
#[case("a504c5d/study/control.mzpeak", 1e-12)]
#[tokio::test]
async fn an_archive_opens_whole(#[case] name: &str, #[case] tolerance: f64) {
    let ctx = over(&[released(name)]);
    succeeds(&["check", &released(name)]);
    assert_eq!(line(&ctx, "SELECT count(*) FROM points").await, "4412");
    let described = "SELECT spectrum_index, id, time, ms_level, polarity, precursor_mz, precursor_charge, \
                     isolation_lower_mz, isolation_upper_mz FROM spectra";
    assert_eq!(sorted(&ctx, described).await, sorted(&over(&[sample()]), described).await);
    let totals = numbers(&ctx, "SELECT sum(mz), sum(intensity) FROM points").await.concat();
    for (found, expected) in totals.into_iter().zip([2_278_873.973_121_044, 164_379_164.0]) {
        assert!((found / expected - 1.0_f64).abs() < tolerance, "{found} for {expected}");
    }
}

/// Sessions of which only the first uses indexes.
async fn with_and_without_index(source: &str) -> (SessionContext, SessionContext) {
    let (indexed, plain) = (over(&[source]), over(&[source]));
    set(&plain, "use_index", false).await;
    (indexed, plain)
}

#[rstest]
#[case("c49a043/default.mzpeak", 1)]
#[case("a504c5d/stripped.mzpeak", 1)]
#[case("a504c5d/study", 2)]
#[tokio::test]
async fn an_index_is_used(#[case] name: &str, #[case] runs: u64) {
    let (indexed, plain) = with_and_without_index(&released(name)).await;
    assert_eq!(Analysis::of(&indexed, WINDOW).await.get("index_runs"), runs);
    let found = sorted(&indexed, WINDOW).await;
    assert!(!found.is_empty());
    assert_eq!(found, sorted(&plain, WINDOW).await);
}

#[rstest]
#[case("SELECT * FROM points WHERE mz BETWEEN 100 AND 700")]
#[case("SELECT * FROM spectra")]
#[case("SELECT * FROM spectra WHERE precursor_mz BETWEEN 464 AND 465")]
#[case("SELECT * FROM runs")]
#[case("SELECT * FROM xic('targets')")]
#[tokio::test]
async fn the_study_index_of_a504c5d_answers_as_its_archives_do(#[case] sql: &str) {
    let (indexed, plain) = with_and_without_index(&released("a504c5d/study")).await;
    for ctx in [&indexed, &plain] {
        rows(ctx, "CREATE TABLE targets AS SELECT 464.2504 AS mz").await;
    }
    let found = sorted(&indexed, sql).await;
    assert!(found.len() > 1);
    assert_eq!(found, sorted(&plain, sql).await);
}

#[tokio::test]
async fn the_study_of_a504c5d_opens_whole_and_its_index_takes_a_new_run() {
    let study = released("a504c5d/study");
    assert_eq!(line(&over(&[&study]), "SELECT count(*) FROM points").await, "8906");
    assert_has(&plan(&over(&[&study]), WINDOW).await, &["read_from=study index"]);
    succeeds(&["check", &study]);

    let copy = Folder::new();
    copy.copy_all(Path::new(&study));
    copy.write("new.mzpeak", archive(1, 3));
    let grown = Location::parse(&copy.path("")).unwrap();
    let updated = build_study_index(&session(), &grown, false, &Progress::default()).await.unwrap();
    assert_eq!((updated.runs, updated.sorted_runs), (3, 1));
    let (indexed, plain) = with_and_without_index(&copy.path("")).await;
    assert_eq!(sorted(&indexed, WINDOW).await, sorted(&plain, WINDOW).await);
}

/// That release put the lock mass on the trace, and passed over chromatograms beside spectra.
#[rstest]
#[case("SELECT run, channel, count(*) FROM spectra GROUP BY 1, 2", "MS1 pos function 2")]
#[case("SELECT run, channel, round(area) FROM quantify('targets')", "SIM pos 331.2")]
#[tokio::test]
async fn the_channels_in_a_study_index_of_a504c5d_are_not_used(#[case] sql: &str, #[case] channel: &str) {
    let (indexed, plain) = with_and_without_index(&released("a504c5d/methods")).await;
    for ctx in [&indexed, &plain] {
        rows(ctx, "CREATE TABLE targets AS SELECT 331.2268 AS mz").await;
    }
    let found = sorted(&indexed, sql).await;
    assert!(found.iter().any(|row| row[1] == channel), "{found:?}");
    assert_eq!(found, sorted(&plain, sql).await);
}
