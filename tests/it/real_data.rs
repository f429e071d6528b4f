//! Real archives against answers from an independent decoder.
//!
//! The data is not in the repository, so these tests are ignored by default. `.ci/run` runs them,
//! with `MZPEAK_DATA` naming the folder that holds `archives/` and `expected/`.

use std::collections::BTreeMap;

use datafusion::prelude::SessionContext;

use crate::support::servers::{S3, Web};
use crate::support::*;

pub fn data(path: &str) -> String {
    format!("{}/{path}", std::env::var("MZPEAK_DATA").expect("MZPEAK_DATA must name the folder of real data"))
}

/// The rows of an expected file, by archive.
fn expected(name: &str) -> BTreeMap<String, Rows> {
    let mut archives = BTreeMap::<String, Rows>::new();
    for line in std::fs::read_to_string(data(&format!("expected/{name}.csv"))).unwrap().lines().skip(1) {
        let mut cells = line.split(',').map(str::to_owned);
        archives.entry(cells.next().unwrap()).or_default().push(cells.collect());
    }
    assert!(archives.len() >= 8);
    archives
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[String], what: &str) {
    let is_close = |(found, expected): (&f64, &String)| {
        expected.parse::<f64>().is_ok_and(|expected| (found - expected).abs() <= 1e-9 * expected.abs())
    };
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_close),
        "{what}: {found:?} for {expected:?}"
    );
}

async fn open(source: String) -> SessionContext {
    let ctx = over(&[source]);
    rows(&ctx, "SET datafusion.optimizer.repartition_file_min_size = 200000").await;
    ctx
}

async fn assert_totals(ctx: &SessionContext, archive: &str, totals: &Rows) {
    let tables = [
        ("points", "spectrum", "mz"),
        ("peaks", "spectrum", "mz"),
        ("chromatogram_points", "chromatogram", "time"),
        ("wavelength_points", "spectrum", "wavelength"),
    ];
    for (table, entity, axis) in tables {
        let run = archive.trim_end_matches(".mzpeak");
        let found = numbers(ctx, &format!("SELECT {entity}_index, count(*), sum({axis}), coalesce(sum(intensity), 0) FROM {table} WHERE run = '{run}' GROUP BY 1 ORDER BY 1")).await;
        let totals: Vec<_> = totals.iter().filter(|row| row[0] == table).collect();
        assert_eq!(found.len(), totals.len(), "{archive} {table}");
        found
            .iter()
            .zip(totals)
            .for_each(|(found, expected)| assert_close(found, &expected[1..], &format!("{archive} {table}")));
    }
}

async fn assert_windows(ctx: &SessionContext, archive: &str, windows: &Rows) {
    for window in windows {
        let sql = format!(
            "SELECT count(*), coalesce(sum(intensity), 0) FROM points WHERE mz BETWEEN {} AND {}",
            window[0], window[1]
        );
        assert_close(&numbers(ctx, &sql).await[0], &window[2..], &format!("{archive}: {sql}"));
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs MZPEAK_DATA"]
async fn totals_and_windows_match_with_pruning_on_and_off() {
    let windows = expected("windows");
    for (archive, totals) in expected("totals") {
        let ctx = open(data(&format!("archives/{archive}"))).await;
        for is_fast in [true, false] {
            set(&ctx, "pruning", is_fast).await;
            assert_windows(&ctx, &archive, windows.get(&archive).unwrap_or(&Vec::new())).await;
            set(&ctx, "page_reader", is_fast).await;
            assert_totals(&ctx, &archive, &totals).await;
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs MZPEAK_DATA"]
async fn totals_match_together_and_over_s3_and_http() {
    let folder = Folder::new();
    assert!(
        std::process::Command::new("cp")
            .args(["-r", "--no-preserve=mode", &data("archives"), &folder.path("lab")])
            .status()
            .unwrap()
            .success()
    );
    let (s3, web) = (S3::serve(folder.root(), false), Web::serve(folder.root()));
    let (on_disk, in_bucket) = (open(data("archives")).await, open("s3://lab/".to_owned()).await);
    s3.admit(&in_bucket);
    for (archive, totals) in expected("totals") {
        for ctx in [&on_disk, &in_bucket, &open(format!("{}/lab/{archive}", web.url)).await] {
            assert_totals(ctx, &archive, &totals).await;
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs MZPEAK_DATA"]
async fn windows_match_through_an_index_and_totals_after_converting() {
    let (folder, totals) = (Folder::new(), expected("totals"));
    for (archive, windows) in expected("windows") {
        let copy = folder.path(&archive);
        assert!(
            std::process::Command::new("cp")
                .args(["-r", "--no-preserve=mode", &data(&format!("archives/{archive}")), &copy])
                .status()
                .unwrap()
                .success()
        );
        succeeds(&["index", &copy]);
        let ctx = open(copy.clone()).await;
        assert_has(
            &plan(
                &ctx,
                &format!("SELECT intensity FROM points WHERE mz BETWEEN {} AND {}", windows[0][0], windows[0][1]),
            )
            .await,
            &["read_from=index"],
        );
        assert_windows(&ctx, &archive, &windows).await;
    }
    for (archive, totals) in totals {
        succeeds(&["convert", &data(&format!("archives/{archive}")), &folder.path("new/")]);
        assert_totals(&open(folder.path(&format!("new/{archive}"))).await, &archive, &totals).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs MZPEAK_DATA"]
async fn every_table_reads_and_the_functions_decode_as_the_scan_does() {
    succeeds(&["check", &data("archives")]);
    for archive in expected("totals").into_keys().chain([String::new()]) {
        let ctx = open(data(&format!("archives/{archive}"))).await;
        for table in datafusion_mzpeak::Table::ALL {
            ctx.sql(&format!("SELECT * FROM {}", table.name())).await.unwrap().collect().await.unwrap();
        }
        if !archive.is_empty() {
            let decoded = "fill_nulls(chunk_decode(chunk_encoding, mz_chunk_start, mz_chunk_values, mz_numpress_linear_bytes), mz_delta_model)";
            let by_hand = sorted(&ctx, &format!("SELECT spectrum_index, unnest({decoded}) FROM chunks")).await;
            assert!(by_hand == sorted(&ctx, "SELECT spectrum_index, mz FROM points WHERE spectrum_index IN (SELECT spectrum_index FROM chunks)").await, "{archive}");
        }
    }
}
