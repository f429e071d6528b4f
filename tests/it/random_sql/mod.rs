//! Seeded random SQL. Each query must give the rows of a plain plan, which has none of our
//! optimisations and no dynamic filters. A new plan rule adds its switch to [`PLAIN`], and a shape
//! of query that it applies to in `queries.rs`.
//!
//! `MZPEAK_RANDOM_SQL=500 cargo test random_sql` runs that many queries in each setting.

mod queries;
mod relational;

use std::sync::Arc;
use std::time::Duration;

use datafusion::execution::memory_pool::FairSpillPool;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::prelude::{SessionConfig, SessionContext};
use rstest::rstest;

use crate::support::foreign::{any_properties, generate, stored};
use crate::support::spectra::{Random, records, small_pages, write};
use crate::support::*;
use queries::Queries;

/// What is switched off for the plain plan.
const PLAIN: [&str; 10] = [
    "mzpeak.pruning",
    "mzpeak.use_index",
    "mzpeak.window_join",
    "mzpeak.page_reader",
    "mzpeak.many_chunks",
    "mzpeak.intensity_pruning",
    "mzpeak.reduce",
    "mzpeak.by_spectrum",
    "datafusion.optimizer.enable_dynamic_filter_pushdown",
    "datafusion.optimizer.enable_window_limits",
];

/// The setting with this seed has a study index.
const STUDY_INDEX_SEED: u64 = 6;

/// Runs that differ in layout, length and time, some with no precursors. Dynamic filters take
/// effect from one run to the next, so the extremes come late.
fn write_study(folder: &Folder, random: &mut Random, runs: usize) {
    for run in 0..runs {
        let bytes = if run % 3 == 1 {
            let properties = any_properties(random, 40);
            stored(&generate(random, run % 2 == 0, 8, properties).members)
        } else {
            let mut spectra = records(run as u64, if run + 1 == runs { 30 } else { 4 + run });
            for (index, spectrum) in spectra.iter_mut().enumerate() {
                spectrum.time = spectrum.time.map(|time| time + run as f64 / 4.0);
                for precursor in &mut spectrum.precursors {
                    precursor.spectrum_id = Some(format!("scan={}", index / 3 * 3));
                }
            }
            write(&spectra, small_pages()).0
        };
        folder.write(&format!("r{run}.mzpeak"), bytes);
    }
    succeeds(&["index", &folder.path(&format!("r{}.mzpeak", runs - 1))]);
}

async fn open(folder: &Folder, partitions: usize, memory: Option<usize>) -> SessionContext {
    let config = SessionConfig::new().with_target_partitions(partitions).with_repartition_file_min_size(256);
    let mut runtime = RuntimeEnvBuilder::new();
    if let Some(bytes) = memory {
        runtime = runtime.with_memory_pool(Arc::new(FairSpillPool::new(bytes)));
    }
    let config = config.with_batch_size(256).with_sort_spill_reservation_bytes(8 << 10);
    let ctx = SessionContext::new_with_config_rt(config, runtime.build_arc().unwrap());
    datafusion_mzpeak::register_sources(&ctx, [text(folder.root())]).await.unwrap();
    ctx
}

/// How many queries to run in each setting.
fn count(usually: usize) -> usize {
    std::env::var("MZPEAK_RANDOM_SQL").map_or(usually, |count| count.parse().unwrap())
}

async fn within_deadline(ctx: &SessionContext, sql: &str) -> Result<Rows, String> {
    let rows = tokio::time::timeout(Duration::from_secs(120), try_rows(ctx, sql)).await;
    rows.unwrap_or_else(|_| panic!("no answer to {sql}"))
}

async fn answer(ctx: &SessionContext, sql: &str) -> Result<Rows, String> {
    within_deadline(ctx, sql).await.map(comparable)
}

/// The rows in a fixed order, with sums rounded, since their last digits depend on the order of rows.
fn comparable(mut rows: Rows) -> Rows {
    for cell in rows.iter_mut().flatten() {
        if let Ok(number) = cell.parse::<f64>() {
            *cell = format!("{number:.9e}");
        }
    }
    rows.sort();
    rows
}

async fn open_plain(folder: &Folder) -> SessionContext {
    let plain = open(folder, 1, None).await;
    for setting in PLAIN {
        rows(&plain, &format!("SET {setting} = false")).await;
    }
    plain
}

#[rstest]
#[case::one_run(1, 1, 3, None)]
#[case::one_thread(2, 7, 1, None)]
#[case::two_threads(3, 7, 2, None)]
#[case::seven_threads(4, 4, 7, None)]
#[case::tight_memory(5, 4, 2, Some(48 << 10))]
#[case::study_index(STUDY_INDEX_SEED, 5, 2, None)]
#[tokio::test(flavor = "multi_thread")]
async fn every_plan_gives_the_rows_of_the_plain_one(
    #[case] seed: u64,
    #[case] runs: usize,
    #[case] partitions: usize,
    #[case] memory: Option<usize>,
) {
    let (folder, mut random) = (Folder::new(), Random(seed));
    write_study(&folder, &mut random, runs);
    if seed == STUDY_INDEX_SEED {
        succeeds(&["index", "--study", &folder.path("")]);
    }
    let (tested, plain) = (open(&folder, partitions, memory).await, open_plain(&folder).await);
    let mz = numbers(&plain, "SELECT mz FROM points ORDER BY mz").await.concat();
    let mut queries = Queries { random, mz, runs };
    let count = count(100);
    let mut answered = 0;
    for number in 0..count {
        let sql = queries.make(number);
        let expected = answer(&plain, &sql).await.unwrap_or_else(|error| panic!("{sql}: {error}"));
        match answer(&tested, &sql).await {
            Err(error) if memory.is_some() && error.contains("Resources exhausted") => {}
            found => {
                assert_eq!(found, Ok(expected), "{sql}");
                answered += 1;
            }
        }
    }
    assert!(answered > count / 3, "only {answered} of {count} queries fitted in memory");
}

#[cfg(feature = "server")]
#[test]
fn both_protocols_of_the_server_give_the_rows_of_the_plain_plan() {
    let (folder, mut random, runs) = (Folder::new(), Random(7), 5);
    write_study(&folder, &mut random, runs);
    succeeds(&["index", "--study", &folder.path("")]);
    let (served, runtime) = (served::Served::of(&folder.path("")), tokio::runtime::Runtime::new().unwrap());
    let plain = runtime.block_on(open_plain(&folder));
    let mz = runtime.block_on(numbers(&plain, "SELECT mz FROM points ORDER BY mz")).concat();
    let mut queries = Queries { random, mz, runs };
    for number in 0..count(100) {
        let sql = queries.make(number);
        let expected = Ok(runtime.block_on(answer(&plain, &sql)).unwrap_or_else(|error| panic!("{sql}: {error}")));
        assert_eq!(served.http_rows(&sql).map(comparable), expected, "over HTTP: {sql}");
        assert_eq!(served.flight_rows(&sql).map(comparable), expected, "over Flight: {sql}");
    }
}
