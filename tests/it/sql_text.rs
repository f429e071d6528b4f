//! What is done to SQL before DataFusion plans it.

use datafusion::common::config::ConfigOptions;
use datafusion_mzpeak::{parse_sql, prepare_sql};
use rstest::rstest;

use crate::support::warnings::was_warned_of;
use crate::support::*;

/// Every combination of true, false and NULL.
const TRUTHS: &str = "(VALUES (true), (false), (NULL)) x(a), (VALUES (true), (false), (NULL)) y(b), (VALUES (true), (false), (NULL)) z(c)";

#[rstest]
#[case("a IS DISTINCT FROM b AND c", "(a IS DISTINCT FROM b) AND c")]
#[case("a IS NOT DISTINCT FROM b OR c", "(a IS NOT DISTINCT FROM b) OR c")]
#[case("c AND a IS DISTINCT FROM b OR a", "(c AND (a IS DISTINCT FROM b)) OR a")]
#[case("NOT a IS DISTINCT FROM b AND c OR b", "((NOT (a IS DISTINCT FROM b)) AND c) OR b")]
#[case(
    "a IS DISTINCT FROM b AND b IS DISTINCT FROM c OR a",
    "((a IS DISTINCT FROM b) AND (b IS DISTINCT FROM c)) OR a"
)]
#[case("a IS DISTINCT FROM b IS NULL", "(a IS DISTINCT FROM b) IS NULL")]
#[case("a IS DISTINCT FROM b = c AND b", "(a IS DISTINCT FROM (b = c)) AND b")]
#[case("a IS DISTINCT FROM (b AND c)", "(b AND c) IS DISTINCT FROM a")]
fn is_distinct_from_binds_as_the_standard_says(#[case] written: &str, #[case] meant: &str) {
    let sql = format!("SELECT count(*) AS n FROM {TRUTHS} WHERE ({written}) IS NOT DISTINCT FROM ({meant})");
    assert_eq!(succeeds(&["--format=csv", "-c", &sql]), ("n\n27\n".to_owned(), String::new()));
}

#[test]
fn is_distinct_from_binds_so_within_other_statements() {
    let folder = Folder::new();
    let query = "SELECT count(*) AS n FROM spectra WHERE ms_level IS DISTINCT FROM 2 AND time < 1";
    let script = format!("CREATE VIEW v AS {query}; COPY ({query}) TO '{}'; FROM v", folder.path("n.csv"));
    assert_eq!(succeeds(&[&sample(), "--format=csv", "-c", &script]).0, "n\n20\n");
    assert_eq!(std::fs::read_to_string(folder.path("n.csv")).unwrap(), "n\n20\n");
}

#[tokio::test]
async fn a_host_that_parses_with_datafusion_is_warned_of_a_loose_operand() {
    let (ctx, table) = (session(), "(VALUES (true, false)) t(loose_a, loose_b)");
    was_warned_of("loose_b");
    rows(&ctx, &format!("SELECT (loose_a IS DISTINCT FROM loose_b) AND loose_a FROM {table}")).await;
    assert!(!was_warned_of("loose_b"));
    rows(&ctx, &format!("SELECT loose_a IS DISTINCT FROM loose_b AND loose_a FROM {table}")).await;
    assert!(was_warned_of("loose_b"));
}

#[test]
fn a_query_that_is_only_a_from_gives_all_columns() {
    assert_eq!(succeeds(&["--format=csv", "-c", "FROM (FROM (VALUES (1, 2)) t(a, b))"]).0, "a,b\n1,2\n");
}

#[test]
fn a_condition_on_spectra_keeps_its_quotes() {
    let folder = Folder::new();
    for name in ["a'b", "a''b"] {
        folder.write(&format!("{name}.mzpeak"), std::fs::read(sample()).unwrap());
    }
    let condition = "run IS NOT DISTINCT FROM 'a''''b' AND spectrum_index = 0";
    let (traces, _) = succeeds(&["xic", &folder.path(""), "--mz", "464.25", "--where", condition, "--format=csv"]);
    let runs: Vec<&str> = traces.lines().skip(1).map(|row| row.split(',').next().unwrap()).collect();
    assert_eq!(runs, ["a''b"]);
}

#[test]
fn a_condition_on_spectra_is_one_expression() {
    assert_has(
        &fails(&["xic", &sample(), "--mz", "464.25", "--where", "time < 1 ms_level = 2"]),
        &["end before 'ms_level'"],
    );
}

#[rstest]
#[case::sum("time", " + ", "4000 terms")]
#[case::text("run", " || ", "4000 terms")]
#[case::casts("INT", "::", "4000 terms")]
#[case::cases("CASE WHEN true THEN 1 END", " * ", "4000 terms")]
#[case::tests("NULL", " IS ", "4000 terms")]
#[case::conditions("CASE WHEN true THEN true END", " AND ", "4000 conditions")]
#[case::unions("1", " UNION ALL SELECT ", "10000 tables")]
fn a_chain_that_would_overflow_the_stack_is_refused(#[case] term: &str, #[case] operator: &str, #[case] limit: &str) {
    let sql = format!("SELECT {}", vec![term; 100_000].join(operator));
    assert_has(&parse_sql(&sql, &ConfigOptions::new()).unwrap_err().to_string(), &[limit]);
}

#[test]
fn chains_within_each_other_add_up() {
    let chain = vec!["1"; 3000].join("+");
    assert!(prepare_sql(&format!("SELECT ({chain}), ({chain})")).is_ok());
    assert!(prepare_sql(&format!("SELECT ({chain}) + {chain}")).is_err());
}

#[rstest]
#[case::list("SELECT 1 IN (-1", ", -1", ")")]
#[case::rows("VALUES ('a', -1)", ", ('a', -1)", "")]
#[case::cases("SELECT CASE", " WHEN x = 1 THEN -x", " END")]
fn a_long_statement_that_is_shallow_is_allowed(#[case] start: &str, #[case] repeated: &str, #[case] end: &str) {
    assert!(prepare_sql(&format!("{start}{}{end}", repeated.repeat(20_000))).is_ok());
}

#[test]
fn a_typed_parameter_is_planned_with_its_type_and_padded_digits_stay_text() {
    let rows = |sql: &str| {
        succeeds(&["-c", sql, "--param", "x=1.50", "--param", "1=2", "--param", "id=007", "--format", "csv"]).0
    };
    assert_eq!(rows("SELECT * FROM (VALUES (1), ($x)) t(n)"), "n\n1.0\n1.5\n");
    assert_eq!(rows("SELECT count(*) AS n FROM range(?)"), "n\n2\n");
    assert_eq!(rows("SELECT sum($1) AS n FROM (VALUES ('007'), ('7'), ('7')) t(id) WHERE id = $id"), "n\n2\n");
}

#[test]
fn a_with_clause_counts_only_in_its_own_query() {
    let script = "WITH t AS (FROM t UNION FROM t) SELECT count(*) AS n FROM t;".repeat(20);
    let (rows, _) = succeeds(&["-c", &format!("CREATE TABLE t AS VALUES (1); {script}"), "--format", "csv"]);
    assert_eq!(rows.matches("n\n1\n").count(), 20);
}
