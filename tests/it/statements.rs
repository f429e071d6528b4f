//! Each statement of an engine has its own snapshot, warnings, inputs and cancellation.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use datafusion::prelude::SessionContext;
use datafusion_mzpeak::engine::{Answer, Engine, OutputOptions, Parameters, Statement};
use datafusion_mzpeak::{Error, register, register_sources, register_without_guards};
use rstest::rstest;

use crate::support::faulty_store::Mishap;
use crate::support::servers::{KEY, S3, SECRET};
use crate::support::*;

fn engine(source: &str) -> Engine {
    Engine::builder().sources([source]).threads(Some(2)).build().unwrap()
}

async fn planned(statement: &Statement, sql: &str) -> Answer {
    statement.sql(sql, &Parameters::default()).await.unwrap_or_else(|error| panic!("{sql}: {error}"))
}

async fn answered(statement: &Statement, sql: &str) -> Rows {
    cells(&planned(statement, sql).await.collect().await.unwrap())
}

fn study_of(runs: &[&str]) -> Folder {
    let folder = Folder::new();
    for run in runs {
        folder.write(&format!("lab/study/{run}.mzpeak"), std::fs::read(sample()).unwrap());
    }
    folder
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn statements_side_by_side_have_each_their_own_warnings() {
    const STATEMENTS: usize = 12;
    let folder = study_of(&["sound", "indexed"]);
    folder.write("lab/study/indexed.mzpeak.mzindex", "damaged");
    let engines = [engine(&folder.path("lab/study")), engine(&folder.path("lab/study"))];
    let all_planned = Arc::new(tokio::sync::Barrier::new(STATEMENTS));
    let ask = |number: usize| {
        let (sql, expected) = match number % 4 {
            0 => (
                format!("SELECT * FROM xic({}, polarity => 'negative') WHERE run = 'sound'", 9000 + number),
                format!("match '{}'", 9000 + number),
            ),
            1 => ("SELECT count(*) FROM points WHERE mz BETWEEN 464 AND 464.3".into(), "ignored the m/z index".into()),
            2 => (
                "SELECT * FROM massql('QUERY scannum(MS2DATA) WHERE MS2PREC=1:INTENSITYPERCENT=5') WHERE run = 'sound'"
                    .into(),
                "MS2PREC has no intensity".into(),
            ),
            _ => ("SELECT count(*) FROM spectra".into(), String::new()),
        };
        let (statement, all_planned) = (engines[number % 3 % 2].statement(), Arc::clone(&all_planned));
        tokio::spawn(async move {
            let answer = planned(&statement, &sql).await;
            all_planned.wait().await;
            answer.collect().await.unwrap();
            (statement, expected)
        })
    };
    let all = futures::future::try_join_all((0..STATEMENTS).map(ask));
    for (statement, expected) in tokio::time::timeout(Duration::from_secs(120), all).await.unwrap().unwrap() {
        let warnings = statement.warnings();
        assert_eq!(warnings.len(), usize::from(!expected.is_empty()), "{expected}: {warnings:?}");
        assert_has(&warnings.concat(), &[&expected]);
    }
}

#[rstest]
#[case::info(&["info"])]
#[case::a_join_of_three_tables(&["-c", "SELECT count(*) FROM points JOIN spectra USING (run, spectrum_index) JOIN runs USING (run)"])]
#[case::a_wide_table(&["quantify", "--mz", "464.2504", "--wide", "area", "--where", "time > 1"])]
#[case::the_same_in_sql(&["-c", "SELECT * FROM quantify(464.2504, wide => 'area', where => 'time > 1')"])]
#[case::a_plotted_search(&["search", "--spectra", concat!(env!("CARGO_MANIFEST_DIR"), "/examples/standards.msp"), "--plot", "p.svg", "-o", "hits.mgf"])]
fn a_statement_lists_its_study_once(#[case] args: &[&str]) {
    let folder = study_of(&["a", "b", "c"]);
    let (server, listings) = (S3::serve(folder.root(), false), Arc::new(AtomicUsize::new(0)));
    let counted = Arc::clone(&listings);
    server.inject(move |call| {
        // Another listing looks for an index of the folder above.
        counted.fetch_add(call.target.contains("prefix=study").into(), Ordering::Relaxed);
        Mishap::None
    });
    let credentials =
        [("AWS_ENDPOINT_URL", &*server.endpoint), ("AWS_ACCESS_KEY_ID", KEY), ("AWS_SECRET_ACCESS_KEY", SECRET)];
    let output =
        program().current_dir(folder.root()).envs(credentials).args(args).arg("s3://lab/study/").output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(listings.load(Ordering::Relaxed), 1);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_statement_keeps_its_snapshot_and_the_next_takes_a_new_one() {
    let folder = study_of(&["a"]);
    let statement = engine(&folder.path("lab/study")).statement();
    let sql = "SELECT (SELECT count(*) FROM runs) AS runs, count(*) FROM quantify(464.2504)";
    let answer = planned(&statement, sql).await;
    let wide = planned(&statement, "SELECT * FROM quantify(464.2504, wide => 'area')").await;
    folder.write("lab/study/b.mzpeak", std::fs::read(sample()).unwrap());
    assert_eq!(cells(&answer.collect().await.unwrap()), [["1", "1"]]);
    assert_eq!(cells(&answer.again().collect().await.unwrap()), [["2", "2"]]);

    let wide = wide.again();
    assert_eq!(wide.collect().await.unwrap()[0].num_columns(), 4);
    assert_has(&wide.statement().warnings().concat(), &["the wide table has no column for 'b'"]);
    assert!(statement.warnings().is_empty());
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn one_statement_is_cancelled_and_the_session_goes_on() {
    let engine = engine(&sample());
    let (doomed, other) = (engine.statement(), engine.statement());
    let mut rows = planned(&doomed, "SELECT * FROM generate_series(1, 100000000000000)").await.rows().await.unwrap();
    assert!(rows.next().await.unwrap().is_some());
    assert_eq!(doomed.progress(), "0 of 0 runs, 0 pages, 0 B read");
    doomed.cancel();
    for _ in 0..2 {
        assert!(matches!(rows.next().await, Err(Error::Cancelled)));
    }
    assert_eq!(answered(&other, "SELECT count(*) FROM runs").await, [["1"]]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn settings_tables_and_prepared_statements_outlast_their_statement() {
    let engine = engine(&sample());
    for sql in
        ["SET mzpeak.use_index = false", "CREATE TABLE t AS SELECT 7 AS n", "PREPARE p(INT) AS SELECT n + $1 FROM t"]
    {
        answered(&engine.statement(), sql).await;
    }
    assert_eq!(answered(&engine.statement(), "EXECUTE p(1)").await, [["8"]]);
    assert_eq!(answered(&engine.statement(), "SHOW mzpeak.use_index").await, [["mzpeak.use_index", "false"]]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn inputs_belong_to_the_statement_that_read_them() {
    let (folder, engine) = (Folder::new(), engine(&sample()));
    let list = folder.write("list.csv", "mz\n464.2504\n");
    let mut replacing = OutputOptions::default();
    replacing.replaces = true;
    let answer = planned(&engine.statement(), &format!("SELECT area FROM quantify('{list}')")).await;
    assert_has(&answer.write(&list, replacing).await.unwrap_err().to_string(), &["never written over a source"]);
    assert!(answer.statement().inputs().iter().any(|input| input.to_string() == list));

    let other = planned(&engine.statement(), "SELECT 1 AS one").await;
    assert_eq!(other.write(&list, replacing).await.unwrap().rows, 1);
    assert!(datafusion_mzpeak::opened_locations(engine.session()).is_empty());
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_users_own_tables_change_no_question() {
    let questions = [
        "SELECT * FROM quantify(464.2504, wide => 'area', where => 'spectra.time > 1')",
        "SELECT count(*) FROM xic(464.2504, peaks => true, where => 'ms_level = 1')",
        "SELECT count(*) FROM massql('QUERY scannum(MS2DATA)')",
        &format!("SELECT * FROM search('{}')", in_repository("examples/standards.msp")),
    ];
    let (plain, crowded) = (engine(&sample()), engine(&sample()));
    for table in ["runs", "spectra", "chromatograms", "points", "peaks"] {
        let sheet = planned(&crowded.statement(), "SELECT 'other' AS run").await;
        crowded.register(table, sheet.schema().unwrap(), sheet.collect().await.unwrap()).unwrap();
    }
    for sql in questions {
        assert_eq!(answered(&crowded.statement(), sql).await, answered(&plain.statement(), sql).await, "{sql}");
        let svg = async |engine: &Engine| planned(&engine.statement(), sql).await.svg().await.ok();
        assert_eq!(svg(&crowded).await, svg(&plain).await, "{sql}");
    }
    let info = async |engine: &Engine| engine.statement().info().await.unwrap().collect().await.unwrap();
    assert_eq!(info(&crowded).await, info(&plain).await);
}

#[tokio::test]
async fn a_host_may_do_without_the_guards_but_not_take_them_out() {
    let rules = |ctx: &SessionContext| -> Vec<String> {
        let state = ctx.state();
        let logical = state.optimizers().iter().map(|rule| format!("{rule:?}"));
        logical.chain(state.physical_optimizers().iter().map(|rule| rule.name().to_owned())).collect()
    };
    let (stock, ctx) = (SessionContext::new(), SessionContext::new());
    register_without_guards(&ctx).unwrap();
    register_sources(&ctx, [sample()]).await.unwrap();
    assert!(rules(&stock).iter().all(|rule| rules(&ctx).contains(rule)));
    assert!(!rules(&stock).iter().all(|rule| rules(&session()).contains(rule)));
    let aggregates = ctx.state().aggregate_functions().clone();
    assert!(stock.state().aggregate_functions().iter().all(|(name, function)| aggregates[name] == *function));
    let own_join = "SELECT * FROM range(9) a JOIN range(9) b ON abs(a.value - b.value) < 2";
    assert!(!plan(&ctx, own_join).await.contains("WindowJoinExec"));
    for sql in [
        "SELECT time, sum(intensity) FROM points WHERE ms_level = 1 AND within_ppm(mz, 464.2504, 10) GROUP BY 1",
        "SELECT count(*) FROM points p JOIN (VALUES (464.2504), (582.319)) t(mz) ON within_ppm(p.mz, t.mz, 10)",
        "SELECT * FROM quantify(464.2504, wide => 'area', where => 'time > 1')",
    ] {
        assert_eq!(sorted(&ctx, sql).await, sorted(&over(&[sample()]), sql).await, "{sql}");
    }

    register(&stock).unwrap();
    assert_has(&register_without_guards(&stock).unwrap_err().to_string(), &["has the guards already"]);
}
