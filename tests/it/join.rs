//! The window join equals the nested loop, and joins prune.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::prelude::{SessionConfig, SessionContext};
use proptest::prelude::*;

use crate::support::spectra::{Random, archive, records};
use crate::support::*;

/// Windows on points and between them: narrow, wide, overlapping, empty, NULL and NaN.
fn targets(seed: u64) -> RecordBatch {
    let (mut random, records) = (Random(seed), records(seed, 12));
    let centres: Vec<f64> =
        (0..30).map(|_| records[random.below(12)].arrays[0].values[random.below(20)]).chain([425.0, 450.0]).collect();
    let mut column = |value: &dyn Fn(f64, f64) -> f64| {
        let mut cell = |&centre| match random.below(24) {
            0 => None,
            1 => Some(f64::NAN),
            kind => Some(value(centre, [0.0, 0.001, 0.01, 0.5, 30.0, -1.0][kind % 6])),
        };
        Arc::new(centres.iter().map(&mut cell).collect::<Float64Array>()) as ArrayRef
    };
    RecordBatch::try_from_iter([
        ("id", Arc::new(Int64Array::from_iter_values(0..32)) as ArrayRef),
        ("run", Arc::new(StringArray::from_iter_values((0..32).map(|at| ["a", "b"][at % 2])))),
        ("mz", column(&|centre, _| centre)),
        ("low", column(&|centre, width| centre - width)),
        ("high", column(&|centre, width| centre + width)),
        ("d", column(&|_, width| width)),
    ])
    .unwrap()
}

const JOINS: [&str; 18] = [
    "t.id, p.mz FROM points p JOIN (SELECT * FROM t WHERE NOT isnan(low + high)) t ON p.mz BETWEEN t.low AND t.high",
    "t.id, p.run, p.spectrum_index, p.mz FROM points p JOIN t ON p.mz BETWEEN t.low AND t.high",
    "t.id, p.mz FROM t, points p WHERE t.low < p.mz AND t.high > p.mz AND p.ms_level = 1",
    "t.id, count(p.mz), sum(p.intensity) FROM t LEFT JOIN points p ON within_ppm(p.mz, t.mz, 10) AND p.time < t.id / 20.0 GROUP BY t.id",
    "t.id, p.mz FROM points p RIGHT JOIN t ON abs(p.mz - t.mz) <= t.d",
    "t.id, p.run, p.mz FROM points p JOIN t ON p.run = t.run AND abs(t.mz - p.mz) < 0.01",
    "t.id FROM t WHERE EXISTS (SELECT 1 FROM points p WHERE p.mz BETWEEN t.low AND t.high)",
    "t.id FROM t WHERE NOT EXISTS (SELECT 1 FROM points p WHERE p.mz BETWEEN t.low AND t.high)",
    "p.run, p.spectrum_index, p.mz FROM points p WHERE EXISTS (SELECT 1 FROM t WHERE p.mz BETWEEN t.low AND t.high)",
    "count(*) FROM (SELECT mz AS x FROM peaks WHERE intensity > 500) p JOIN t ON x >= t.low AND x <= t.high",
    "t.id, s.spectrum_index FROM spectra s JOIN t ON s.precursor_mz BETWEEN t.low AND t.high",
    "t.id, count(*) FROM points p JOIN runs r ON r.run = p.run JOIN t ON p.mz BETWEEN t.low AND t.high GROUP BY t.id",
    "t.id, p.run, p.spectrum_index, p.mz FROM points p LEFT JOIN t ON p.mz BETWEEN t.low AND t.high AND p.run = t.run",
    "p.run, p.spectrum_index, p.mz FROM points p WHERE NOT EXISTS (SELECT 1 FROM t WHERE abs(p.mz - t.mz) < t.d)",
    "t.id, p.mz FROM points p JOIN t ON abs(ppm_error(p.mz, t.mz)) <= t.d * 100",
    "t.id, p.mz FROM points p JOIN t ON t.mz BETWEEN p.mz - t.d AND p.mz + 0.01",
    "a.id, b.id FROM t a JOIN t b ON a.run = b.run AND a.mz BETWEEN b.low AND b.high",
    "a.id, b.id FROM t a JOIN t b ON abs(CAST(a.mz AS FLOAT) - CAST(b.low AS FLOAT)) <= CAST(b.d AS FLOAT)",
];

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn the_window_join_equals_the_nested_loop(seed: u64) {
        let folder = Folder::new();
        let sources = [folder.write("a.mzpeak", archive(seed, 12)), folder.write("b.mzpeak", archive(seed, 9))];
        block_on(async {
            let (fast, plain) = (over(&sources), over(&sources));
            set(&plain, "window_join", false).await;
            rows(&fast, "SET datafusion.execution.batch_size = 50").await;
            for ctx in [&fast, &plain] {
                ctx.register_batch("t", targets(seed)).unwrap();
            }
            for sql in JOINS.map(|join| format!("SELECT {join}")) {
                assert_has(&plan(&fast, &sql).await, &["WindowJoinExec"]);
                assert!(!plan(&plain, &sql).await.contains("WindowJoinExec"));
                assert_eq!(sorted(&fast, &sql).await, sorted(&plain, &sql).await, "{sql}");
            }
        });
    }
}

#[tokio::test]
async fn windows_prune_the_scan_and_other_shapes_keep_their_plan() {
    let folder = Folder::new();
    let ctx = over(&[folder.write("a.mzpeak", archive(1, 90))]);
    rows(&ctx, "CREATE TABLE t(mz DOUBLE) AS VALUES (300), (600)").await;
    assert!(
        Analysis::of(&ctx, "SELECT count(*) FROM points p JOIN t ON within_ppm(p.mz, t.mz, 10)").await.share("chunks")
            < 0.25
    );
    let limited = "SELECT count(*) FROM (SELECT mz FROM points LIMIT 10) p JOIN t ON within_ppm(p.mz, t.mz, 10)";
    assert!(!plan(&ctx, limited).await.contains("windows of the join"));
    for sql in [
        "SELECT * FROM points p FULL JOIN t ON within_ppm(p.mz, t.mz, 10)",
        "SELECT * FROM points p JOIN t ON p.mz > t.mz",
    ] {
        assert!(!plan(&ctx, sql).await.contains("WindowJoinExec"), "{sql}");
    }
}

#[tokio::test]
async fn a_selective_join_on_spectra_skips_pages() {
    let folder = Folder::new();
    let ctx = over(&[folder.write("a.mzpeak", archive(1, 300))]);
    let expected = line(&ctx, "SELECT count(*), sum(intensity) FROM points WHERE spectrum_index IN (30, 271)").await;
    for sql in [
        "SELECT count(*), sum(intensity) FROM points p JOIN spectra s ON s.run = p.run AND s.spectrum_index = p.spectrum_index WHERE s.id IN ('scan=30', 'scan=271')",
        "SELECT count(*), sum(intensity) FROM points WHERE spectrum_index IN (SELECT spectrum_index FROM spectra WHERE id IN ('scan=30', 'scan=271'))",
    ] {
        let analysis = Analysis::of(&ctx, sql).await;
        assert!(analysis.share("pages") < 0.3, "{}", analysis.0);
        assert_eq!(line(&ctx, sql).await, expected);
    }
}

#[tokio::test]
async fn windows_count_against_the_memory_pool() {
    let runtime = RuntimeEnvBuilder::new().with_memory_limit(2 << 20, 1.0).build_arc().unwrap();
    let ctx = SessionContext::new_with_config_rt(SessionConfig::new(), runtime);
    datafusion_mzpeak::register_sources(&ctx, [sample()]).await.unwrap();
    let sql = "SELECT count(*) FROM points p JOIN generate_series(1, 100000) t ON within_ppm(p.mz, t.value, 10)";
    assert_has(&try_rows(&ctx, sql).await.unwrap_err(), &["Resources exhausted", "WindowJoin"]);
}
