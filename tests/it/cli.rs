//! The command line as a user meets it.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use rstest::rstest;

use crate::support::spectra::archive;
use crate::support::*;

#[test]
fn the_readme_query_runs_from_an_argument_a_file_and_a_pipe() {
    let sql = "SELECT time, sum(intensity) FROM points WHERE ms_level = 1 AND within_ppm(mz, 464.2504, 10) GROUP BY time ORDER BY time";
    let (table, stderr) = succeeds(&[&sample(), "-c", sql]);
    assert_has(&table, &["| time | sum(points.intensity) |", "|  3.0 |             3504158.0 |"]);
    assert_eq!(stderr, "");
    let folder = Folder::new();
    assert_eq!(
        succeeds(&[&sample(), "-f", &folder.write("q.sql", format!("\u{feff}-- a comment; here\r\n{sql};\r\n"))]).0,
        table
    );
    let mut child = program().arg(sample()).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(sql.as_bytes()).unwrap();
    assert_eq!(child.wait_with_output().unwrap().stdout, table.as_bytes());
}

#[test]
fn a_script_may_have_the_commands_of_the_shell_between_its_statements() {
    let folder = Folder::new();
    let script = "-- first\r\n.format csv\r\nSELECT\n.5 AS half, '\n.tables' AS t;\n.format tsv\nSELECT 1 AS a, 2 AS b;\n.quit\nSELECT 3";
    let (printed, stderr) = succeeds(&[&sample(), "-f", &folder.write("q.sql", script)]);
    assert_eq!(printed, "half,t\n0.5,\"\n.tables\"\na\tb\n1\t2\n");
    assert_eq!(stderr, "");
    assert_has(&succeeds(&[&sample(), "-c", ".tables", "-c", "\\d points"]).0, &["| spectra ", "| ms_level "]);
}

#[test]
fn a_script_with_commands_stops_at_a_fault_and_names_its_line() {
    assert_has(&fails(&["-c", ".nothing"]), &["there is no command '.nothing'"]);
    assert_has(&fails(&["-c", ".format csv\n\nSELEC 1"]), &["Line: 3"]);
    let folder = Folder::new();
    assert_has(&fails(&["-c", ".format csv\nSELECT 1", "-o", &folder.path("a.csv")]), &["take SQL alone"]);
    assert!(folder.names().is_empty());
}

#[rstest]
#[case("csv", "x,t,l\n0.30000000000000004,\"'=cmd(),\",\"[1, NULL]\"\n")]
#[case("tsv", "x\tt\tl\n0.30000000000000004\t'=cmd(),\t[1, NULL]\n")]
#[case("json", "[{\"x\":0.30000000000000004,\"t\":\"=cmd(),\",\"l\":[1,null]}]\n")]
#[case("ndjson", "{\"x\":0.30000000000000004,\"t\":\"=cmd(),\",\"l\":[1,null]}\n")]
fn formats_keep_full_precision_and_text_stays_text(#[case] format: &str, #[case] expected: &str) {
    let sql = "SELECT 0.1 + 0.2 AS x, '=cmd(),' AS t, [1, NULL] AS l";
    assert_eq!(succeeds(&["-c", sql, "--format", format]).0, expected);
    let folder = Folder::new();
    succeeds(&["-c", sql, "-o", &folder.path(&format!("out.{format}"))]);
    assert_eq!(std::fs::read_to_string(folder.path(&format!("out.{format}"))).unwrap(), expected);
}

#[rstest]
fn binary_outputs_can_be_read_back(#[values("parquet", "arrow")] format: &str) {
    let (folder, count) = (Folder::new(), "SELECT count(*), max(mz) FROM");
    let out = folder.path(&format!("out.{format}"));
    succeeds(&[&sample(), "-c", "SELECT * FROM points", "-o", &out]);
    let create = format!("CREATE EXTERNAL TABLE points STORED AS {format} LOCATION '{out}'; {count} points");
    assert_eq!(succeeds(&["-c", &create]).0, succeeds(&[&sample(), "-c", &format!("{count} points")]).0);
}

#[test]
fn parameters_are_bound_and_never_pasted() {
    let query =
        |sql: &str, param: &str| succeeds(&[&sample(), "--format", "csv", "--raw-text", "-c", sql, "--param", param]).0;
    assert_eq!(query("SELECT count(*) AS n FROM runs WHERE run = $run", "run=' OR ''='"), "n\n0\n");
    assert_eq!(query("SELECT count(*) AS n FROM spectra WHERE ms_level = $level", "level=1"), "n\n120\n");
    assert_eq!(query("SELECT $x AS x", "x==1+1"), "x\n=1+1\n");
    assert_has(&fails(&["-c", "SELECT $mz"]), &["--param mz="]);
}

#[test]
fn an_output_is_whole_or_absent_and_never_a_source() {
    let (folder, bytes) = (Folder::new(), archive(1, 30));
    let (source, out) = (folder.write("run.zip", &bytes), folder.write("out.csv", "before"));
    fails(&[&source, "-c", "SELECT 1 / (spectrum_index - 29) FROM points", "-o", &out]);
    assert_has(
        &fails(&[&source, "-c", "SELECT 1", "--format", "csv", "-o", &source]),
        &["never written over a source"],
    );
    fails(&[
        "-c",
        &format!("SELECT * FROM read_mzpeak('{source}')"),
        "--format",
        "csv",
        "-o",
        &folder.path("./run.zip"),
    ]);
    assert_eq!((std::fs::read(source).unwrap(), std::fs::read_to_string(out).unwrap()), (bytes, "before".to_owned()));
    assert_eq!(folder.names(), ["out.csv", "run.zip"]);
}

#[test]
fn a_missing_source_fails_even_if_no_table_is_used() {
    assert_eq!(fails(&["nowhere.mzpeak", "-c", "SELECT 1"]), "error: nowhere.mzpeak: no such file or folder\n");
}

#[test]
fn a_share_that_datafusion_cannot_reach_is_no_internal_error() {
    assert_has(&fails(&["-c", "COPY (SELECT 1) TO 'file://nas/lab/a.csv'"]), &["network share", "drive letter"]);
}

#[test]
fn tables_can_be_listed_described_and_summarized() {
    assert_has(
        &succeeds(&[&sample(), "-c", "SHOW TABLES; DESCRIBE chunks"]).0,
        &["peak_chunks", "auxiliary_arrays", "mz_numpress_linear_bytes"],
    );
    assert_has(&succeeds(&["info", &sample(), "--format", "json"]).0, &["\"run\":\"simulated\"", "\"ms1\":120"]);
    assert_has(&succeeds(&["completions", "bash"]).0, &["--storage-option"]);
}

#[test]
fn results_stream_and_a_closed_pipe_ends_quietly() {
    let query = ["--format", "csv", "-c", "SELECT * FROM generate_series(1, 100000000000)"];
    let mut child = program().args(query).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().nth(1).unwrap().unwrap(), "1");
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn a_large_sort_spills_within_a_memory_limit_and_a_scan_reserves() {
    let sort = "EXPLAIN ANALYZE SELECT p.mz, g.value FROM points p, generate_series(1, 600) g ORDER BY p.mz + g.value";
    let (plan, _) = succeeds(&[&sample(), "--memory-limit", "16M", "--threads", "1", "-c", sort]);
    assert!(plan.contains("spill_count=") && !plan.contains("spill_count=0"), "{plan}");
    assert_has(&fails(&[&sample(), "--memory-limit", "100", "-c", "SELECT mz FROM points"]), &["MzPeakScan"]);
}

#[test]
fn xic_gives_every_scan_in_a_stable_order() {
    let (csv, _) = succeeds(&["xic", &sample(), "--mz", "582.31897", "464.2504", "--time", "2.9:3", "--format", "csv"]);
    let rows: Vec<Vec<&str>> = csv.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(rows[0], ["run", "name", "mz", "spectrum_index", "time", "intensity"]);
    let brief: Vec<String> = rows[1..].iter().map(|row| format!("{} {} {}", row[1], row[4], row[5] != "0.0")).collect();
    let expected = [
        "582.31897 2.9 false",
        "582.31897 2.95 false",
        "582.31897 3.0 false",
        "464.2504 2.9 true",
        "464.2504 2.95 true",
        "464.2504 3.0 true",
    ];
    assert_eq!((brief, rows[6][5]), (expected.map(str::to_owned).to_vec(), "3504158.0"));
    let (csv, _) =
        succeeds(&["xic", &sample(), "--mz", "651.3", "--da", "0.1", "--ms-level", "2", "--peaks", "--format", "csv"]);
    assert_has(&csv, &[",3.02,100000.0\n"]);
}

#[test]
fn sources_may_follow_the_numbers_of_mz() {
    let expected = succeeds(&["xic", &sample(), "--mz", "464.25", "582.319"]).0;
    assert_eq!(succeeds(&["xic", "--mz", "464.25", "582.319", &sample()]).0, expected);
    for wrong in [&["xic", "--mz", "464.25"][..], &["xic", &sample(), "--mz", "abc"]] {
        assert_eq!(run(wrong).status.code(), Some(2));
    }
}

#[test]
fn show_gives_a_setting_as_it_was_set() {
    let sql = "SET mzpeak.pruning = false; SHOW mzpeak.pruning";
    assert_eq!(succeeds(&["-c", sql, "--format", "csv"]).0, "name,value\nmzpeak.pruning,false\n");
}
