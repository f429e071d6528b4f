//! SQL over HTTP gives what the command line gives.

use rstest::rstest;
use serde_json::json;

use crate::support::served::*;
use crate::support::*;

#[test]
fn every_format_has_the_command_lines_bytes() {
    let served = Served::of(&sample());
    let sql = "SELECT run, spectrum_index, '=1+1' AS text, time FROM spectra WHERE ms_level = 2 ORDER BY 2 LIMIT 5";
    for format in ["json", "ndjson", "csv", "tsv", "table", "arrow", "parquet", "xlsx", "mgf", "mzml"] {
        let answer = served.post(format, &json!({ "sql": sql }));
        assert_eq!(answer.body, run(&[&sample(), "-c", sql, "--format", format]).stdout, "{format}");
        assert!(answer.is_whole && answer.body.len() > 100, "{format}");
    }
    assert!(served.post("csv&raw_text=true", &json!({ "sql": sql })).text().contains(",=1+1,"));
}

#[test]
fn a_result_without_rows_is_complete() {
    let served = Served::of(&sample());
    let request = json!({ "sql": "SELECT run FROM runs WHERE false" });
    assert_eq!(["json", "csv", "ndjson"].map(|format| served.post(format, &request).text()), ["[]\n", "run\n", ""]);
    served.wait_for_metric(r#"mzpeak_queries_total{protocol="http",outcome="ok"}"#, 3);
}

#[test]
fn parameters_have_the_types_of_their_json() {
    let served = Served::of(&sample());
    let params = json!({ "half": 1.5, "two": 2, "text": "007'; --", "list": [1, 2.5], "yes": true, "none": null });
    for (sql, rows) in [
        ("SELECT $half, $two, $text, $yes, $none IS NULL", "1.5,2,007'; --,true,true"),
        ("SELECT * FROM (VALUES (1), ($half))", "1.0\n1.5"),
        ("SELECT unnest($list)", "1.0\n2.5"),
        ("SELECT $text || $text, sum($half)", "007'; --007'; --,1.5"),
        ("SELECT count(*) FROM range($two)", "2"),
        ("SELECT count(*) FROM spectra WHERE ms_level < $half", "120"),
    ] {
        let answer = served.post("csv", &json!({ "sql": sql, "params": params })).text();
        assert_eq!(answer.trim().split_once('\n').map(|(_, rows)| rows), Some(rows), "{sql}: {answer}");
    }
    let by_place = served.post("json", &json!({ "sql": "SELECT ? - ? AS n", "params": [5, 3] }));
    assert_eq!(by_place.json(), json!([{ "n": 2 }]));
}

#[test]
fn a_sent_file_is_read_as_the_command_line_reads_it() {
    let served = Served::of(&sample());
    for (function, file) in [("quantify", "targets.csv"), ("search", "standards.msp")] {
        let path = in_repository(&format!("examples/{file}"));
        let sql = |name: &str| format!("SELECT * FROM {function}('{name}') ORDER BY 1, 2, 3");
        let answer = served.post_form("csv", &sql("mine"), &[("mine", file, &std::fs::read(&path).unwrap())]);
        assert_eq!(answer.text(), succeeds(&[&sample(), "-c", &sql(&path), "--format", "csv"]).0);
        assert!(answer.text().lines().count() > 3);
        let as_table = ["--table", &format!("mine={path}"), &sample(), "-c", &sql("mine"), "--format", "csv"];
        assert_eq!(answer.text(), succeeds(&as_table).0);
    }
}

#[test]
fn a_table_in_json_is_rows_or_csv() {
    let served = Served::of(&sample());
    let tables = json!({ "a": [{ "name": "x", "mz": 464.2504 }], "b": "name;dose\nx;2,5\n" });
    let request = json!({ "sql": "SELECT dose, apex_time FROM quantify('a') JOIN b USING (name)", "tables": tables });
    let answer = served.post("json", &request);
    assert_eq!(answer.json(), json!([{ "dose": 2.5, "apex_time": 3.0 }]));
    assert_eq!(answer.header("mzpeak-summary"), Some("\"1 peak, none flagged\""));
}

#[test]
fn a_bad_file_is_called_by_its_own_name() {
    let served = Served::of(&sample());
    let send = |name, content: &[u8]| served.post_form("csv", "SELECT * FROM t", &[("t", name, content)]);
    send("a.csv", b"").assert_fails(422, "\"a.csv: it is empty");
    send("../b.mgf", b"BEGIN IONS\n1 x\nEND IONS\n").assert_fails(422, "\"b.mgf: ");
    send("c.parquet", b"PAR1").assert_fails(422, "\"c.parquet: ");
    send("d.mgf.gz", &gzip("")).assert_fails(400, "d.mgf.gz: it is gzipped");
    send("e.mzML", b"<mzML/>").assert_fails(400, "send query spectra as MGF");
}

#[test]
fn an_error_has_the_command_lines_message() {
    let served = Served::of(&sample());
    for sql in
        ["SELECT * FROM spectrum", "SELEC 1", "SELECT peptide_mz('B?', 2)", "SELECT 1 / (ms_level - 1) FROM spectra"]
    {
        let answer = served.ask(sql);
        assert_eq!(format!("error: {}\n", answer.error()), fails(&[&sample(), "-c", sql, "--format", "json"]));
        assert!(matches!(answer.status, 400 | 422), "{sql}: {}", answer.status);
    }
}

#[rstest]
#[case("/api/sql", "SELECT 1", "must be JSON")]
#[case("/api/sql", r#"{"query": "SELECT 1"}"#, "unknown field `query`")]
#[case("/api/sql", r#"{"sql": "-- nothing"}"#, "no SQL")]
#[case("/api/sql", r#"{"sql": "SELECT 1; SELECT 2"}"#, "one result")]
#[case("/api/sql", r#"{"sql": "SELECT $a"}"#, "needs a value for $a")]
#[case("/api/sql", r#"{"sql": "SELECT $a, ?"}"#, "all parameters as ?")]
#[case("/api/sql", r#"{"sql": "SELECT $a", "params": {"a": [1, "x"]}}"#, "a list of one kind")]
#[case("/api/sql?format=yaml", r#"{"sql": "SELECT 1"}"#, "no format 'yaml'")]
#[case("/api/sql?fromat=csv", r#"{"sql": "SELECT 1"}"#, "no argument 'fromat'")]
#[case("/api/sql?format=mgf", r#"{"sql": "SELECT 1"}"#, "needs the columns run and spectrum_index")]
fn a_wrong_request_is_told_why(#[case] path: &str, #[case] body: &str, #[case] cause: &str) {
    let served = Served::of(&sample());
    served.send(&served.head("POST", path), body.as_bytes()).answer().assert_fails(400, cause);
}

/// About 10 MB, and a warning for the last row.
const WARNS_LATE: &str = "SELECT repeat('x', 100), peptide_mz(CASE WHEN value < 99999 THEN 'AK' ELSE 'AK[+42]K' END, 1)
                          FROM range(100000)";

#[test]
fn a_streamed_result_has_its_late_warnings_in_a_trailer_and_by_its_id() {
    let served = Served::of(&sample());
    let mut pending = served.begin("csv", &json!({ "sql": WARNS_LATE }));
    let head = pending.head();
    assert_eq!((head.warnings().len(), head.header("content-length")), (0, None));
    let answer = pending.rest(head);
    assert_eq!((answer.is_whole, answer.warnings().len()), (true, 1));
    let state = served.get(&format!("/api/queries/{}", answer.header("mzpeak-query").unwrap())).json();
    assert_eq!((&state["state"], &state["rows"]), (&json!("complete"), &json!(100_000)));
    assert_eq!(state["warnings"], json!(answer.warnings()));

    let whole = served.begin("csv&stream=false", &json!({ "sql": WARNS_LATE })).head();
    assert_eq!(
        (whole.warnings(), whole.header("content-length")),
        (answer.warnings(), Some(&*answer.body.len().to_string()))
    );
}

#[test]
fn a_failure_in_mid_stream_never_looks_complete() {
    let served = Served::of(&sample());
    let request =
        json!({ "sql": "SELECT md5(CAST(value AS TEXT)), repeat('x', 200), 1 / (100000 - value) FROM range(200000)" });
    for format in ["csv", "json", "arrow"] {
        let answer = served.post(format, &request);
        assert_eq!((answer.status, answer.is_whole), (200, false), "{format}");
        let state = served.get(&format!("/api/queries/{}", answer.header("mzpeak-query").unwrap())).json();
        assert_has(&state.to_string(), &["\"failed\"", "ivide by zero"]);
    }
    let old = served.head("POST", "/api/sql?format=csv").replace("HTTP/1.1", "HTTP/1.0");
    served.send(&old, request.to_string().as_bytes()).answer().assert_fails(400, "ivide by zero");
}

#[test]
fn each_query_has_one_line_in_the_log() {
    let served = Served::of(&sample());
    served.line("SELECT 'one\ntwo' AS first");
    served.flight_rows("SELECT count(*) AS second FROM spectra").unwrap();
    let log = served.log_with("second");
    let [first, second] = log.lines().collect::<Vec<_>>()[..] else { panic!("{log}") };
    assert_has(
        first,
        &["protocol=http client=127.0.0.1:", "outcome=ok", "rows=1 ", "text=\"SELECT 'one two' AS first\""],
    );
    assert_has(second, &["protocol=flight", "outcome=ok"]);
}

#[test]
fn the_description_has_every_route_that_it_names() {
    let served = Served::of(&sample());
    let description = served.get("/openapi.json").json();
    assert_eq!(description["info"]["version"], env!("CARGO_PKG_VERSION"));
    for (path, methods) in description["paths"].as_object().unwrap() {
        for method in methods.as_object().unwrap().keys().filter(|key| *key != "parameters") {
            let answer = served.send(&served.head(&method.to_uppercase(), &path.replace("{id}", "0")), b"").answer();
            assert!(answer.status != 405 && !answer.text().contains("no such route"), "{method} {path}");
        }
    }
    served.get("/api/sql").assert_fails(405, "takes no GET");
    served.get("/other").assert_fails(404, "no such route");
}
