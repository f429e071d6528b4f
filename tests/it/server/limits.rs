//! The server stays up, and one client cannot take it from the others.

use std::sync::Arc;
use std::time::Duration;

use datafusion::arrow::datatypes::DataType;
use datafusion::logical_expr::{Volatility, create_udf};
use datafusion_mzpeak::server::Limits;
use serde_json::json;

use crate::support::served::*;
use crate::support::*;

const RUNNING: &str = "mzpeak_queries_running";
const WAITING: &str = "mzpeak_queries_waiting";

fn limited(change: impl FnOnce(&mut Limits)) -> Served {
    Served::with(&engine_of(&[sample()]), |options| change(&mut options.limits))
}

fn begin(served: &Served, sql: &str) -> Pending {
    served.begin("arrow", &json!({ "sql": sql }))
}

#[test]
fn a_query_past_its_time_is_refused_and_its_work_ends() {
    let served = limited(|limits| limits.time = Duration::from_millis(300));
    let recursive = "WITH RECURSIVE t AS (SELECT 1 AS n UNION ALL SELECT n FROM t) SELECT count(*) FROM t";
    let joined =
        |on: &str| format!("SELECT sum(a.value + b.value) FROM range(1000000) a JOIN range(100000000) b ON {on}");
    let never = "a.value % 7 + b.value % 5 = 20";
    let joins =
        ["true", never, "a.value % 2 = b.value % 2", &format!("a.value % 2 = b.value % 2 AND {never}")].map(joined);
    for sql in [SILENT, recursive].into_iter().chain(joins.iter().map(String::as_str)) {
        served.ask(sql).assert_fails(504, "--time-limit");
        assert_has(&served.flight_rows(sql).unwrap_err(), &["--time-limit"]);
        served.wait_for_metric(RUNNING, 0);
        served.wait_for_metric("mzpeak_tasks", 0);
    }
}

#[test]
fn a_join_that_is_left_over_when_its_query_has_its_rows_ends_too() {
    let served = limited(|_| {});
    let sql = "SELECT a.value FROM range(1000000) a JOIN range(100000000) b ON a.value % 7 + b.value % 5 = 20
               UNION ALL SELECT count(*) FROM range(30000000) WHERE value % 2 = 0 LIMIT 1";
    assert_eq!(served.line(sql), "15000000");
    served.wait_for_metric("mzpeak_tasks", 0);
}

#[test]
fn queries_that_never_yield_hold_up_no_other() {
    let served = limited(|_| {});
    let sql = "SELECT count(*) FROM range(1000000) a JOIN range(100000000) b ON a.value % 7 + b.value % 5 = 20";
    let _heavy = [begin(&served, sql), begin(&served, sql)];
    eventually("their joins have begun", || served.metric("mzpeak_tasks") >= 4);
    (0..3).for_each(|_| assert_eq!(served.line("SELECT count(DISTINCT spectrum_index) FROM points"), "178"));
}

#[test]
fn a_query_past_its_memory_fails_alone() {
    let served = limited(|limits| limits.memory = 8 << 20);
    for sql in [
        "SELECT array_agg(value) FROM range(100000000)",
        "SELECT repeat('x', 2000000000)",
        "SELECT repeat('x', CAST(value AS INT) * 100) FROM range(8000)",
        "SELECT lpad('x', 2000000000)",
        "SELECT range(100000000000)",
        "SELECT generate_series(TIMESTAMP '2000-01-01', TIMESTAMP '2030-01-01', INTERVAL '1 millisecond')",
        "SELECT array_repeat(range(1000), 100000000)",
        "SELECT list_resize([1], 2000000000, 0)",
        "SELECT replace(repeat('x', 40000), 'x', repeat('y', 40000))",
    ] {
        served.ask(sql).assert_fails(422, "Resources exhausted");
    }
    let ordinary = "SELECT repeat('ab', 2), rpad('a', 3, 'b'), replace('aXa', 'X', 'yy'), regexp_replace('ab', 'b', 'c', 'g'),
                    array_to_string(range(1, 4), '-'), cardinality(generate_series(DATE '2020-01-01', DATE '2020-01-03', INTERVAL '1 day'))";
    assert_eq!(served.line(ordinary), "abab,abb,ayya,ac,1-2-3,3");
    let many = json!({ "sql": "SELECT 'simulated' AS run, value AS spectrum_index FROM range(1000000000)" });
    served.post("mgf", &many).assert_fails(422, "rows may name spectra");
    served.post("csv&stream=false", &json!({ "sql": ENDLESS })).assert_fails(422, "must be streamed");
}

#[test]
fn a_sort_spills_up_to_the_limit() {
    let sql = "SELECT sum(n) FROM (SELECT row_number() OVER (ORDER BY value % 1000, value) AS n FROM range(1000000))";
    assert_eq!(limited(|limits| limits.memory = 8 << 20).line(sql), "500000500000");
    limited(|limits| (limits.memory, limits.spill) = (8 << 20, 1000)).ask(sql).assert_fails(422, "--spill-limit");
}

#[test]
fn a_plan_that_doubles_again_and_again_is_refused() {
    let doubled = |n: usize| format!("t{n} AS (FROM t{0} UNION ALL FROM t{0})", n - 1);
    let clauses = |last| (1..=last).map(doubled).collect::<Vec<_>>();
    let with = |last| format!("WITH t0 AS (SELECT 1), {} SELECT count(*) FROM t{last}", clauses(last).join(", "));
    let served = limited(|_| {});
    assert_eq!(served.line(&with(5)), "32");
    let views = format!("CREATE VIEW t0 AS SELECT 1; CREATE VIEW {}; FROM t40", clauses(40).join("; CREATE VIEW "));
    for sql in [with(40), views] {
        served.ask(&sql).assert_fails(400, "more than 100000 tables");
    }
}

#[test]
fn the_longest_chain_is_planned() {
    assert_eq!(limited(|_| {}).line(&format!("SELECT {} AS n", ["1"; 1500].join("+"))), "1500");
}

#[test]
fn a_request_and_its_tables_have_their_sizes() {
    let served = limited(|limits| (limits.request, limits.tables) = (100 << 10, 200 << 10));
    let long = format!("SELECT '{}'", "x".repeat(1 << 20));
    served.ask(&long).assert_fails(413, "--max-request-size");
    assert_has(&served.flight_rows(&long).unwrap_err(), &["too large"]);
    let table = format!("n\n{}", "1\n".repeat(15_000));
    let send = |tables| served.post("csv", &json!({ "sql": "SELECT count(*) FROM a", "tables": tables }));
    assert_eq!(send(json!({ "a": table })).status, 200);
    send(json!({ "a": table, "b": table })).assert_fails(422, "--max-table-size");
    served.ask(&format!("CREATE TABLE t AS {ENDLESS}; FROM t")).assert_fails(422, "--max-table-size");
    let packed = run(&["-c", "SELECT repeat('x', 1000) FROM range(100000)", "--format", "parquet"]).stdout;
    served.post_form("csv", "FROM t", &[("t", "t.parquet", &packed)]).assert_fails(422, "--max-table-size");
}

#[test]
fn queries_wait_for_their_turn_and_one_too_many_is_refused() {
    let served = limited(|limits| (limits.queries, limits.waiting) = (1, 1));
    let running = begin(&served, SILENT);
    served.wait_for_metric(RUNNING, 1);
    let waiting = begin(&served, "SELECT 1");
    served.wait_for_metric(WAITING, 1);
    let refused = served.ask("SELECT 1");
    refused.assert_fails(503, "--max-waiting");
    assert_eq!((refused.header("retry-after"), served.get("/healthz").status), (Some("1"), 200));
    assert_has(&served.flight_rows("SELECT 1").unwrap_err(), &["busy"]);
    drop(running);
    assert_eq!(waiting.answer().status, 200);
    served.log_with("outcome=left");
}

#[test]
fn a_client_that_has_its_answer_finds_its_place_free() {
    let served = limited(|limits| (limits.queries, limits.waiting) = (1, 0));
    (0..100).for_each(|_| assert_eq!(served.line("SELECT 1"), "1"));
}

#[test]
fn a_slow_reader_lets_others_run_and_still_gets_all() {
    let served = limited(|limits| limits.queries = 1);
    let slow: Vec<Pending> = (0..3).map(|_| begin(&served, "SELECT value FROM range(5000000)")).collect();
    served.wait_for_metric(WAITING, 3);
    assert_eq!(served.line("SELECT count(*) FROM spectra"), "178");
    for answer in slow.into_iter().map(Pending::answer) {
        assert!(answer.is_whole && answer.body.len() > 40_000_000);
    }
}

#[test]
fn the_slowest_reader_gives_way_when_the_server_is_full() {
    let served = limited(|limits| (limits.queries, limits.waiting) = (1, 0));
    let slow = begin(&served, ENDLESS);
    served.wait_for_metric(WAITING, 1);
    eventually("another gets in", || served.ask("SELECT 1").status == 200);
    assert!(!slow.answer().is_whole);
    served.with_flight(async |client| client.execute("SELECT 'never fetched'".to_owned(), None).await.unwrap());
    eventually("another gets in again", || served.ask("SELECT 1").status == 200);
    assert_eq!(served.metric(r#"mzpeak_queries_total{protocol="flight",outcome="slow_reader"}"#), 1);
}

#[test]
fn results_that_nobody_reads_give_way_when_they_hold_too_much_memory() {
    let served = limited(|limits| (limits.queries, limits.memory) = (1, 6 << 20));
    let _unread = [begin(&served, ENDLESS), begin(&served, ENDLESS)];
    let ended = r#"mzpeak_queries_total{protocol="http",outcome="slow_reader"}"#;
    eventually("one is ended", || served.line("SELECT 1") == "1" && served.metric(ended) == 1);
}

#[test]
fn a_streamed_query_is_cancelled_by_its_id() {
    let served = limited(|_| {});
    let mut pending = begin(&served, ENDLESS);
    let head = pending.head();
    let path = format!("/api/queries/{}", head.header("mzpeak-query").unwrap());
    assert_eq!(served.get(&path).json()["state"], "running");
    assert_eq!(served.send(&served.head("DELETE", &path), b"").answer().json()["error"], "the query was cancelled");
    assert!(!pending.rest(head).is_whole);
}

#[test]
fn a_panic_costs_one_query() {
    let engine = engine_of(&[sample()]);
    let panics = Arc::new(|_: &[_]| panic!("a test's own panic"));
    engine.session().register_udf(create_udf(
        "boom",
        vec![DataType::Int64],
        DataType::Int64,
        Volatility::Immutable,
        panics,
    ));
    let served = Served::with(&engine, |options| options.limits.queries = 1);
    for sql in ["SELECT boom(1)", "SELECT boom(spectrum_index), count(*) FROM points GROUP BY 1"] {
        assert_eq!(served.ask(sql).status, 500, "{sql}");
        assert!(served.flight_rows(sql).is_err());
        assert_eq!(served.line("SELECT count(*) FROM spectra"), "178");
    }
}

#[test]
fn connections_past_the_limit_are_closed_and_those_without_the_token_first() {
    let served = limited(|limits| limits.connections = 2);
    let _silent: Vec<_> = (0..20).map(|_| std::net::TcpStream::connect(&served.address).unwrap()).collect();
    let mut open = Vec::new();
    eventually("two clients are in", || {
        let mut pending = served.send(&served.head("GET", "/api/tables"), b"");
        open.extend((pending.head().status == 200).then_some(pending));
        open.len() == 2
    });
    eventually("a third is not", || served.get("/healthz").status == 0);
    drop(open);
    eventually("a connection is free", || served.get("/healthz").status == 200);
}

#[test]
fn a_reader_that_has_stopped_loses_its_connection_with_its_query() {
    let served = limited(|limits| (limits.connections, limits.time) = (1, Duration::from_secs(5)));
    let mut stopped = begin(&served, ENDLESS);
    assert_eq!(stopped.head().status, 200);
    eventually("its connection is free", || served.get("/healthz").status == 200);
}

#[test]
fn stopping_refuses_new_queries_and_finishes_the_others() {
    let mut served = limited(|_| {});
    let running = begin(&served, "SELECT value FROM range(5000000)");
    let info = served.with_flight(async |client| client.execute("SELECT 7".to_owned(), None).await.unwrap());
    served.wait_for_metric(WAITING, 2);
    let stopping = served.runtime.spawn(served.server.take().unwrap().stop());
    eventually("it is stopping", || served.get("/healthz").status == 503);
    served.ask("SELECT 1").assert_fails(503, "stopping");
    assert_eq!(served.with_flight(async |client| cells(&fetch(client, &info).await.unwrap())), [["7"]]);
    assert!(running.answer().is_whole);
    eventually("it has stopped", || stopping.is_finished());
    assert!(std::net::TcpStream::connect(&served.address).is_err());
}
