//! Files as tables, and scripts and plots from within the shell.

use rstest::rstest;

use crate::support::*;

fn sheets() -> Folder {
    let folder = Folder::new();
    folder.write("a.csv", "Run;dose\nx;1\n");
    folder.write("b.csv", "\u{feff}note,dose,Run\r\nlate,2.5,007\r\n");
    folder.write("commas.txt", "a,b|c\n1,2|3\n");
    folder
}

fn answer(folder: &Folder, sql: &str) -> String {
    succeeds(&["--format=csv", "-c", &sql.replace("DIR/", &folder.path(""))]).0.trim_end().replace('\n', " ")
}

#[rstest]
#[case("SELECT a.run, dose FROM 'DIR/a.csv'", "run,dose x,1")]
#[case("SELECT dose FROM \"DIR/b.csv\"", "dose 2.5")]
#[case("SELECT run, dose, note FROM 'DIR/*.csv' ORDER BY dose", "run,dose,note x,1.0, 007,2.5,late")]
#[case(
    "SELECT right(filename, 5) AS f FROM read_csv(['DIR/b.csv', 'DIR/a.csv'], filename = true) ORDER BY f",
    "f a.csv b.csv"
)]
#[case("SELECT c FROM read_csv('DIR/commas.txt', delim => '|', header => true)", "c 3")]
#[case("COPY (SELECT 4 AS n) TO 'DIR/n.parquet'; SELECT n FROM read_parquet('DIR/**/*.parquet')", "n 4")]
#[case("CREATE TABLE \"t.csv\" AS SELECT 5 AS n; FROM \"t.csv\"", "n 5")]
fn a_file_is_a_table(#[case] sql: &str, #[case] rows: &str) {
    assert_eq!(answer(&sheets(), sql), rows);
}

#[test]
fn columns_of_one_name_stay_apart_in_json_and_parquet() {
    let (folder, both) = (sheets(), "SELECT a.n, b.n FROM (SELECT 1 AS n) a, (SELECT 2 AS n) b");
    assert_eq!(succeeds(&["--format=ndjson", "-c", both]).0.trim_end(), r#"{"n":1,"n_2":2}"#);
    succeeds(&["-c", both, "-o", &folder.path("both.parquet")]);
    assert_eq!(answer(&folder, "FROM 'DIR/both.parquet'"), "n,n_2 1,2");
}

#[rstest]
#[case("FROM 'DIR/missing.csv'", "missing.csv")]
#[case("FROM read_csv('DIR/*.tsv')", "matches no file")]
#[case("FROM read_csv('DIR/a.csv', skip => 2)", "skip")]
#[case("FROM read_csv('DIR/a.csv', header => false)", "needs a header")]
#[case("COPY (FROM 'DIR/*.csv') TO 'DIR/b.csv'", "never written over")]
fn a_file_that_cannot_be_read_or_must_be_kept_is_named(#[case] sql: &str, #[case] words: &str) {
    let folder = sheets();
    assert_has(&fails(&["-c", &sql.replace("DIR/", &folder.path(""))]), &[words]);
}

#[tokio::test]
async fn a_host_has_files_and_pivot_too() {
    let folder = sheets();
    let sql = format!("SELECT x FROM '{}' PIVOT (max(dose) FOR run IN ('x'))", folder.path("a.csv"));
    assert_eq!(line(&over(&[sample()]), &sql).await, "1");
}

#[test]
fn read_runs_a_script_with_its_commands() {
    let folder = Folder::new();
    let inner = folder.write("my inner.sql", "CREATE TABLE t AS SELECT 1 AS n;\n.format tsv\n");
    let outer = folder.write("outer.sql", format!(".read '{inner}'\nSELECT n, 2 AS m FROM t;"));
    assert_eq!(succeeds(&["-c", &format!(".read {outer}")]).0, "n\tm\n1\t2\n");
}

#[test]
fn a_script_that_reads_itself_is_an_error() {
    let folder = Folder::new();
    let script = folder.write("loop.sql", format!(".read {}", folder.path("loop.sql")));
    assert_has(&fails(&["-f", &script]), &["loop.sql", "read itself"]);
}

#[test]
fn plot_draws_the_next_result_only() {
    let folder = Folder::new();
    let svg = folder.path("one.svg");
    let script = format!(".plot {svg}\n.tables\nSELECT 1 AS x, 2 AS first; SELECT 1 AS x, 2 AS second;");
    succeeds(&["-c", &script]);
    let drawn = std::fs::read_to_string(&svg).unwrap();
    assert!(drawn.contains("first") && !drawn.contains("second"));
    assert_has(&fails(&["-c", &format!(".plot {svg}")]), &["no query follows"]);
}

#[test]
fn a_small_file_that_stands_for_a_vast_empty_table_is_refused() {
    let rows: String = (0..9000).map(|row| format!("{{\"c{row}\": 1}}\n")).collect();
    let folder = Folder::new();
    let sql = format!("FROM '{}'", folder.write("sparse.json", rows));
    assert_has(&fails(&["-c", &sql]), &["sparse.json: 81000000 cells"]);
}
