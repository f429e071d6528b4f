//! Each test gives a wrong answer without its guard in `src/optimizer/guard`. The guards whose
//! tests need nothing but SQL have them in `tests/slt/guards.slt`.

use std::sync::Arc;

use datafusion::execution::memory_pool::FairSpillPool;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::physical_plan::collect;
use datafusion::prelude::{SessionConfig, SessionContext};
use rstest::rstest;

use crate::support::spectra::{archive, records, small_pages, write};
use crate::support::*;

/// Twelve short runs of survey scans, and then one that has every maximum and the only precursors.
/// A dynamic filter is filled in by the time that the last is opened.
fn study() -> (Folder, SessionContext) {
    let folder = Folder::new();
    for run in 0..12 {
        folder.write(&format!("a{run:02}.mzpeak"), archive(1, 1));
    }
    let mut last = records(2, 30);
    for (index, spectrum) in last.iter_mut().enumerate() {
        spectrum.time = Some(5.0 + index as f64);
        spectrum.arrays[1].values[5] = 1e6;
        spectrum.precursors.iter_mut().for_each(|of| of.spectrum_id = Some(format!("scan={}", index / 3 * 3)));
    }
    folder.write("z.mzpeak", write(&last, small_pages()).0);
    let ctx = over(&[text(folder.root())]);
    ctx.state_ref().write().config_mut().options_mut().execution.target_partitions = 1;
    (folder, ctx)
}

#[rstest]
#[case::join_filter_on_a_repeated_name(
    "SELECT min(p.spectrum_index), max(p.spectrum_index) FROM points p JOIN precursors c ON p.spectrum_index = c.precursor_index
     JOIN spectra x ON x.spectrum_index = p.spectrum_index JOIN spectra s ON s.spectrum_index = c.spectrum_index
     WHERE s.id LIKE '%scan=4'",
    "3,3"
)]
#[case::join_filter_through_exists(
    "SELECT s.spectrum_index FROM (VALUES (10), (20)) v(i) JOIN (SELECT * FROM spectra s WHERE EXISTS
     (SELECT 1 FROM points p WHERE p.spectrum_index - 1 = s.spectrum_index)) s ON s.spectrum_index = v.i ORDER BY 1",
    "10;20"
)]
#[case::top_k_filter_on_a_repeated_name(
    "SELECT p.spectrum_index, s.spectrum_index FROM points p JOIN spectra s ON p.run = s.run AND p.spectrum_index = s.spectrum_index % 1
     JOIN runs r ON r.run = p.run ORDER BY s.spectrum_index DESC LIMIT 1",
    "0,29"
)]
#[case::min_beside_an_expression("SELECT min(time), max(intensity / 1e6) FROM points", "0.125,1.0")]
#[case::min_beside_a_null_bound("SELECT min(time), max(precursor_mz) FROM points", "0.125,550.0")]
#[case::min_in_a_recursive_query(
    "WITH RECURSIVE r(i) AS (SELECT 10::bigint UNION ALL SELECT m + 1 FROM
     (SELECT min(p.spectrum_index) m FROM r JOIN points p ON p.spectrum_index = r.i) WHERE m < 15) SELECT count(*) FROM r",
    "6"
)]
#[tokio::test]
async fn a_dynamic_filter_drops_no_row_that_counts(#[case] sql: &str, #[case] expected: &str) {
    let (_folder, ctx) = study();
    rows(&ctx, "SET datafusion.execution.batch_size = 16").await;
    assert_eq!(line(&ctx, sql).await, expected);
}

#[rstest]
#[case::top_k("SELECT time FROM points ORDER BY time LIMIT 1")]
#[case::lone_min("SELECT min(time) FROM points")]
#[case::join_through_repeated_names(
    "SELECT count(*), sum(p.mz), sum(c.spectrum_index) FROM points p JOIN precursors c ON p.spectrum_index = c.precursor_index
     WHERE p.spectrum_index IN (SELECT spectrum_index FROM spectra WHERE id = 'scan=3')"
)]
#[tokio::test]
async fn a_sound_dynamic_filter_still_prunes(#[case] sql: &str) {
    let (_folder, ctx) = study();
    // With one partition, an aggregate has no partial step, which is the one that makes a filter.
    rows(&ctx, "SET datafusion.execution.target_partitions = 2").await;
    let analysis = Analysis::of(&ctx, sql).await;
    assert!(analysis.share("chunks") < 0.5, "{}", analysis.0);
}

async fn with_memory(bytes: usize, source: &str) -> SessionContext {
    let runtime = RuntimeEnvBuilder::new().with_memory_pool(Arc::new(FairSpillPool::new(bytes))).build_arc().unwrap();
    let config = SessionConfig::new().with_target_partitions(2).with_batch_size(512);
    let ctx = SessionContext::new_with_config_rt(config.with_sort_spill_reservation_bytes(bytes / 8), runtime);
    datafusion_mzpeak::register_sources(&ctx, [source]).await.unwrap();
    ctx
}

#[tokio::test(flavor = "multi_thread")]
async fn a_nested_loop_join_that_does_not_fit_is_a_memory_error() {
    let folder = Folder::new();
    let ctx = with_memory(200 << 10, &folder.write("a.mzpeak", archive(1, 300))).await;
    rows(&ctx, "SET datafusion.optimizer.join_reordering = false").await;
    let sql = "SELECT count(*) FROM points a WHERE NOT EXISTS
               (SELECT 1 FROM spectra s WHERE s.spectrum_index < 2 AND a.mz + a.intensity < s.time)";
    assert_has(&try_rows(&ctx, sql).await.unwrap_err(), &["Resources exhausted", "NestedLoopJoin"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_sort_below_a_nested_loop_join_still_spills() {
    let ctx = with_memory(1 << 20, &sample()).await;
    let sql = "SELECT count(*) FROM (VALUES (1), (3)) v(most) JOIN
               (SELECT row_number() OVER (ORDER BY value % 1000, value) AS n FROM generate_series(1, 100000)) ON n <= most";
    assert_has(&plan(&ctx, sql).await, &["NestedLoopJoinExec"]);
    assert_eq!(line(&ctx, sql).await, "4");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_window_join_gives_the_same_rows_when_it_is_executed_again() {
    let folder = Folder::new();
    let ctx = over(&[folder.write("a.mzpeak", archive(1, 90))]);
    rows(&ctx, "SET datafusion.optimizer.enable_round_robin_repartition = false").await;
    let sql = "SELECT low, p.mz FROM (VALUES (300.0, 301.0), (5000.0, 5001.0)) t(low, high)
               LEFT JOIN points p ON p.mz BETWEEN low AND high";
    let expected = sorted(&ctx, sql).await;
    assert_eq!(expected.last().unwrap(), &["5000.0", "NULL"]);
    let plan = ctx.sql(sql).await.unwrap().create_physical_plan().await.unwrap();
    for _ in 0..3 {
        let mut found = cells(&collect(Arc::clone(&plan), ctx.task_ctx()).await.unwrap());
        found.sort();
        assert_eq!(found, expected);
    }
}

#[rstest]
#[case::spectra_without_chunks("FROM chunks WHERE 10 / (2 - ms_level) > 1", "FROM chunks")]
#[case::implied_by_an_or(
    "FROM chunks WHERE (10 / (2 - ms_level) > 1 AND mz_chunk_start > 0) OR ms_level = 3",
    "FROM chunks"
)]
#[case::run_without_rows("FROM points WHERE CAST(run AS INT) = 7", "FROM points")]
#[tokio::test]
async fn a_condition_fails_only_on_rows_that_exist(#[case] query: &str, #[case] same: &str) {
    let folder = Folder::new();
    let ctx = over(&[folder.write("7.mzpeak", archive(1, 9)), folder.write("blank.mzpeak", archive(1, 0))]);
    let count = async |from: &str| line(&ctx, &format!("SELECT count(*) {from}")).await;
    assert_eq!(count(query).await, count(same).await);
    let on_rows = try_rows(&ctx, "SELECT count(*) FROM points WHERE 10 / (2 - ms_level) > 1").await;
    assert_has(&on_rows.unwrap_err(), &["Divide by zero"]);
}

#[tokio::test]
async fn a_long_chain_of_windows_is_planned_as_a_shallow_tree() {
    use datafusion::logical_expr::{Expr, LogicalPlan};
    fn depth(expr: &Expr) -> usize {
        if let Expr::BinaryExpr(pair) = expr { 1 + depth(&pair.left).max(depth(&pair.right)) } else { 0 }
    }
    let ctx = over(&[sample()]);
    let windows: Vec<String> = (0..1000).map(|at| format!("mz BETWEEN {at} AND {at}.5")).collect();
    let sql = format!("SELECT count(*) FROM points WHERE {}", windows.join(" OR "));
    let mut step = &ctx.sql(&sql).await.unwrap().into_optimized_plan().unwrap();
    while let [input] = step.inputs()[..] {
        step = input;
    }
    let LogicalPlan::TableScan(scan) = step else { panic!("{step}") };
    assert!(depth(&scan.filters[0]) <= 12);
    let same = "SELECT count(*) FROM points WHERE mz < 1000 AND mz - floor(mz) <= 0.5";
    assert_eq!(line(&ctx, &sql).await, line(&ctx, same).await);
}

#[rstest]
fn a_chain_is_answered_up_to_its_limit_and_refused_past_it(#[values(" OR ", " AND NOT ")] operator: &str) {
    let folder = Folder::new();
    let query = |count: usize| {
        let windows: Vec<String> = (0..count).map(|at| format!("mz BETWEEN {at} AND {}", at + 1)).collect();
        folder.write("chain.sql", format!("SELECT count(*) AS n FROM points WHERE {}", windows.join(operator)))
    };
    let expected = if operator == " OR " { "n\n4412\n" } else { "n\n0\n" };
    assert_eq!(succeeds(&[&sample(), "--format=csv", "-f", &query(4000)]).0, expected);
    assert_has(&fails(&[&sample(), "-f", &query(4001)]), &["more than 4000 conditions", "join"]);
}

#[tokio::test]
async fn a_condition_still_reaches_the_statistics_of_a_parquet_file() {
    let (folder, ctx) = (Folder::new(), session());
    let file = folder.path("t.parquet");
    rows(&ctx, &format!("COPY (SELECT * FROM range(1000)) TO '{file}' OPTIONS (max_row_group_size 100)")).await;
    rows(&ctx, &format!("CREATE EXTERNAL TABLE t STORED AS PARQUET LOCATION '{file}'")).await;
    let sql = "SELECT value FROM t WHERE value = 555";
    assert_eq!(line(&ctx, sql).await, "555");
    assert_has(&Analysis::of(&ctx, sql).await.0, &["row_groups_pruned_statistics=10 total → 1 matched"]);
}
