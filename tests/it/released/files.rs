//! Archives and indexes that earlier releases wrote from the simulated sample.

use rstest::rstest;

use crate::support::*;

fn released(name: &str) -> String {
    in_repository(&format!("tests/data/released/c49a043/{name}.mzpeak"))
}

#[rstest]
#[tokio::test]
async fn archives_of_c49a043_open_whole(#[values("default", "numpress", "stripped")] name: &str) {
    let ctx = over(&[released(name)]);
    succeeds(&["check", &released(name)]);
    assert_eq!(line(&ctx, "SELECT count(*) FROM points").await, "4412");
    let described = "SELECT spectrum_index, id, time, ms_level, polarity, precursor_mz, precursor_charge, \
                     isolation_lower_mz, isolation_upper_mz FROM spectra";
    assert_eq!(sorted(&ctx, described).await, sorted(&over(&[sample()]), described).await);
    let totals = numbers(&ctx, "SELECT sum(mz), sum(intensity) FROM points").await.concat();
    let tolerance = if name == "default" { 1e-12 } else { 1e-4 };
    for (found, expected) in totals.into_iter().zip([2_278_873.973_121_044, 164_379_164.0]) {
        assert!((found / expected - 1.0_f64).abs() < tolerance, "{found} for {expected}");
    }
}

#[tokio::test]
async fn the_index_of_c49a043_is_used() {
    let (indexed, plain) = (over(&[released("default")]), over(&[released("default")]));
    set(&plain, "use_index", false).await;
    let sql = "SELECT * FROM points WHERE within_ppm(mz, 464.2504, 10)";
    assert_eq!(Analysis::of(&indexed, sql).await.get("index_runs"), 1);
    let found = sorted(&indexed, sql).await;
    assert!(!found.is_empty());
    assert_eq!(found, sorted(&plain, sql).await);
}

/// `columns.txt` has a line for each column: its table, its name and its type.
#[tokio::test]
async fn the_columns_of_c49a043_keep_their_names_and_types() {
    let columns = std::fs::read_to_string(in_repository("tests/data/released/c49a043/columns.txt")).unwrap();
    let ctx = over(&[released("default")]);
    let now = rows(&ctx, "SELECT table_name, column_name, data_type FROM information_schema.columns").await;
    let now: Vec<String> = now.iter().map(|row| row.join(" ")).collect();
    assert!(columns.lines().count() > 200);
    for column in columns.lines() {
        assert!(now.iter().any(|found| found == column), "{column}");
    }
}
