//! Joins on the spectrum read just their spectra, and work out what depends on one side once.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use datafusion::arrow::datatypes::DataType;
use datafusion::logical_expr::{ColumnarValue, Volatility, create_udf};
use datafusion::prelude::SessionContext;
use rstest::rstest;

use crate::support::spectra::archive;
use crate::support::*;

/// Three runs, and `psms`, which names spectra at the start of one and at the end of another.
async fn study(folder: &Folder) -> SessionContext {
    let sources = ["a", "b", "c"].map(|run| folder.write(&format!("{run}.mzpeak"), archive(1, 300)));
    let ctx = over(&sources);
    let rows_of =
        "VALUES ('a', 1, 'YLYEIAR'), ('a', 2, 'PEPTIDEK'), ('b', 298, 'YLYEIAR'), (NULL, 5, 'AK'), ('gone', 7, '?!')";
    rows(&ctx, &format!("CREATE TABLE psms(run VARCHAR, spectrum_index INT, peptide VARCHAR) AS {rows_of}")).await;
    ctx
}

#[rstest]
#[case("points JOIN psms USING (run, spectrum_index)")]
#[case(
    "psms i JOIN points p ON p.run = i.run AND p.spectrum_index = i.spectrum_index AND p.mz > i.spectrum_index - 999"
)]
#[case(
    "points WHERE EXISTS (SELECT 1 FROM psms WHERE psms.run = points.run AND psms.spectrum_index = points.spectrum_index)"
)]
#[tokio::test]
async fn only_the_joined_spectra_of_each_run_are_read(#[case] source: &str) {
    let folder = Folder::new();
    let ctx = study(&folder).await;
    let wanted = "(run = 'a' AND spectrum_index IN (1, 2)) OR (run = 'b' AND spectrum_index = 298)";
    let directly = format!("SELECT count(*), sum(mz) FROM points WHERE {wanted}");
    let joined = format!("SELECT count(*), sum(mz) FROM {source}");
    let [found, expected] = [numbers(&ctx, &joined).await, numbers(&ctx, &directly).await];
    assert!(found[0][0] == expected[0][0] && (found[0][1] / expected[0][1] - 1.0).abs() < 1e-12);
    let [joined, directly] = [Analysis::of(&ctx, &joined).await, Analysis::of(&ctx, &directly).await];
    assert_eq!(joined.get("runs_read"), 2);
    assert_eq!(joined.get("chunks_read"), directly.get("chunks_read"));
}

#[rstest]
#[case::a_window("within_ppm(p.mz, counted(i.spectrum_index + 400), 1e5)")]
#[case::no_window("p.mz > counted(i.spectrum_index)")]
#[tokio::test]
async fn a_call_on_the_targets_is_worked_out_once_for_each(#[case] condition: &str) {
    let folder = Folder::new();
    let ctx = study(&folder).await;
    let calls = Arc::new(AtomicUsize::new(0));
    let count = Arc::clone(&calls);
    let same = Arc::new(move |arguments: &[ColumnarValue]| {
        count.fetch_add(arguments[0].to_array(1)?.len(), Ordering::Relaxed);
        Ok(arguments[0].clone())
    });
    ctx.register_udf(create_udf("counted", vec![DataType::Float64], DataType::Float64, Volatility::Immutable, same));
    let sql = format!("SELECT count(*) FROM psms i JOIN points p ON p.run = i.run AND {condition}");
    assert!(numbers(&ctx, &sql).await[0][0] > 100.0);
    assert_eq!(calls.load(Ordering::Relaxed), 5);
}

#[tokio::test]
async fn a_call_fails_only_for_a_row_that_is_in_a_pair() {
    let folder = Folder::new();
    let ctx = study(&folder).await;
    let sql = "SELECT count(*) FROM psms i JOIN points p
               ON p.run = i.run AND p.spectrum_index = i.spectrum_index AND abs(p.mz - peptide_mz(i.peptide, 2)) < 200";
    let found = line(&ctx, sql).await;
    assert_ne!(found, "0");
    assert_eq!(found, line(&ctx, &sql.replace("peptide_mz", "try_peptide_mz")).await);
    rows(&ctx, "INSERT INTO psms VALUES ('c', 1, '?!')").await;
    assert_has(&try_rows(&ctx, sql).await.unwrap_err(), &["peptide_mz", "?!"]);
}

#[tokio::test]
async fn a_group_of_many_windows_finds_what_a_hash_join_does() {
    let folder = Folder::new();
    let ctx = study(&folder).await;
    let sql = "SELECT count(*), sum(t.value) FROM (SELECT 'a' AS run, value FROM generate_series(0, 400)) t
               JOIN spectra s ON s.run = t.run AND s.spectrum_index BETWEEN t.value AND t.value + t.value % 7";
    assert_has(&plan(&ctx, sql).await, &["WindowJoinExec", "search="]);
    let searched = line(&ctx, sql).await;
    set(&ctx, "window_join", false).await;
    assert_eq!(searched, line(&ctx, sql).await);
}
