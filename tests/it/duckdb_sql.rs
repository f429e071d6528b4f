//! SQL as people write it for DuckDB. The rows are DuckDB's, but for the names of repeated columns.

use rstest::rstest;

use crate::support::*;

const TABLES: &str = "
    CREATE TABLE z(k INT, x VARCHAR) AS VALUES (1, 'z1'), (2, 'z2');
    CREATE TABLE a(k INT, y VARCHAR) AS VALUES (2, 'a2'), (3, 'a3');
    CREATE TABLE m(w VARCHAR, k INT) AS VALUES ('m2', 2), ('m3', 3), ('m4', 4);
    CREATE TABLE areas(run VARCHAR, name VARCHAR, area INT) AS
        VALUES ('r1', 'x', 1), ('r1', 'y', 2), ('r2', 'x', 5), ('r2', 'x', 3), (NULL, 'y', 9), ('r1', NULL, NULL);";

/// Rows with a space between them.
fn answer(sql: &str) -> String {
    succeeds(&["--format=csv", "-c", TABLES, "-c", sql]).0.trim_end().replace('\n', " ")
}

#[rstest]
#[case::in_where("SELECT x, y FROM z JOIN a USING (k) WHERE k = 2", "x,y z2,a2")]
#[case::left("SELECT * FROM z LEFT JOIN a USING (k) ORDER BY k", "k,x,y 1,z1, 2,z2,a2")]
#[case::right("SELECT k, x FROM a RIGHT JOIN z USING (k) ORDER BY z.k", "k,x 1,z1 2,z2")]
#[case::full("SELECT * FROM z FULL JOIN a USING (k) WHERE k <> 2 ORDER BY k", "k,x,y 1,z1, 3,,a3")]
#[case::each_side("SELECT z.k AS l, a.k AS r FROM z FULL JOIN a USING (k) ORDER BY k", "l,r 1, 2,2 ,3")]
#[case::chain("SELECT k, w FROM z FULL JOIN a USING (k) JOIN m USING (K) ORDER BY 1", "k,w 2,m2 3,m3")]
#[case::star_of_a_chain("SELECT * EXCLUDE (y) FROM a JOIN m USING (k) JOIN z USING (k)", "k,w,x 2,m2,z2")]
#[case::later_on("SELECT v FROM z JOIN a USING (k) JOIN (VALUES (2), (3)) t(v) ON v = k", "v 2")]
#[case::after_on("SELECT k, y FROM z JOIN (VALUES (1)) t(v) ON v = 1 LEFT JOIN a USING (k) ORDER BY k", "k,y 1, 2,a2")]
#[case::natural("SELECT k, x, w FROM z NATURAL RIGHT JOIN m WHERE k < 4 ORDER BY k", "k,x,w 2,z2,m2 3,,m3")]
#[case::grouped(
    "SELECT k, count(y) AS n FROM z FULL JOIN a USING (k) GROUP BY k HAVING k > 1 ORDER BY k",
    "k,n 2,1 3,1"
)]
#[case::alias_first("SELECT -k AS k FROM z LEFT JOIN a USING (k) ORDER BY k", "k -2 -1")]
#[case::unnamed("SELECT k FROM (SELECT 1 AS k) JOIN (SELECT 1 AS k) USING (k)", "k 1")]
#[case::own_scope("SELECT k FROM z LEFT JOIN a USING (k) WHERE k IN (SELECT k FROM m)", "k 2")]
#[case::correlated("SELECT x FROM z JOIN a USING (k) WHERE EXISTS (SELECT 1 FROM areas WHERE area = k)", "x z2")]
#[case::named_query("WITH q AS (FROM z), r AS (FROM q NATURAL LEFT JOIN a) SELECT k FROM r ORDER BY k", "k 1 2")]
#[case::anti("SELECT * FROM z ANTI JOIN a USING (k)", "k,x 1,z1")]
fn a_column_of_using_needs_no_table(#[case] sql: &str, #[case] rows: &str) {
    assert_eq!(answer(sql), rows);
}

#[rstest]
#[case("FROM z WHERE k = 2", "k,x 2,z2")]
#[case("FROM z SELECT x WHERE k = 2", "x z2")]
#[case("WITH q AS (FROM z WHERE k = 1) FROM q WHERE true UNION ALL SELECT 9, 'n' ORDER BY k", "k,x 1,z1 9,n")]
#[case("CREATE VIEW v AS FROM z WHERE k = 1; SELECT substring(x FROM 2) AS s FROM v", "s 1")]
#[case("DELETE FROM z WHERE k = 1; SELECT x AS pivot FROM z JOIN a ON (z.k) IS NOT DISTINCT FROM a.k", "pivot z2")]
fn a_query_may_begin_with_from(#[case] sql: &str, #[case] rows: &str) {
    assert!(answer(sql).ends_with(rows), "{}", answer(sql));
}

#[rstest]
#[case("SELECT k, k, k::DOUBLE FROM z WHERE k = 1", "k,k_2,k_3 1,1,1.0")]
#[case("SELECT 1 AS n, 2 AS n, 3 AS n_2", "n,n_3,n_2 1,2,3")]
#[case("SELECT *, x FROM z ORDER BY k LIMIT 1", "k,x,x_2 1,z1,z1")]
#[case("SELECT (SELECT count(*) FROM m), count(*) FROM z", "count(*),count(*)_2 3,2")]
#[case("SELECT z.k, 7 AS k FROM z WHERE x = 'z1'", "k,k_2 1,7")]
fn a_repeated_name_is_numbered(#[case] sql: &str, #[case] rows: &str) {
    assert_eq!(answer(sql), rows);
}

#[rstest]
#[case("FROM areas PIVOT (sum(area) FOR run IN ('r1', 'r2' AS two)) ORDER BY name", "name,r1,two x,1,8 y,2, ,,")]
#[case("PIVOT areas ON run USING sum(area) ORDER BY name", "name,r1,r2 x,1,8 y,2, ,,")]
#[case("PIVOT areas ON name GROUP BY run ORDER BY run", "run,x,y r1,1,1 r2,2,0 ,0,1")]
#[case("PIVOT (FROM areas WHERE run = 'r2') ON name USING min(area) AS lo, max(area) AS hi", "run,x_lo,x_hi r2,3,5")]
#[case("PIVOT (FROM areas WHERE area < 5) ON run, name USING sum(area)", "r1_x,r1_y,r2_x 1,2,3")]
#[case("WITH t AS (FROM areas WHERE run = 'r2') SELECT \"5\" FROM (PIVOT t ON area USING max(name))", "5 x")]
#[case("SELECT p.x FROM areas PIVOT (round(avg(area)) FOR name IN ('x')) p WHERE run = 'r2'", "x 4.0")]
#[case("PIVOT areas ON run IN (SELECT 'r2') USING sum(area) ORDER BY name LIMIT 1", "name,r2 x,8")]
fn pivot_makes_a_column_of_each_value(#[case] sql: &str, #[case] rows: &str) {
    assert_eq!(answer(sql), rows);
}

#[rstest]
#[case(
    "SELECT arg_max(run, area) AS a, arg_max_null(run, area) AS b, min_by(name, area) AS c FROM areas",
    "a,b,c r2,,x"
)]
#[case("SELECT name, max_by(run, area) AS r FROM areas GROUP BY 1 ORDER BY 1", "name,r x,r2 y,r1 ,")]
#[case("SELECT arg_min(area, area, 3)[3] AS third FROM areas", "third 3")]
#[case("SELECT arg_max(name, area) FILTER (WHERE area < 3) AS n FROM areas", "n y")]
#[case("SELECT arg_max(w, k % 3) OVER (ORDER BY k ROWS 1 PRECEDING) AS w FROM m ORDER BY k", "w m2 m2 m4")]
#[case::a_tie_takes_the_least("SELECT arg_max(w, 1) AS w FROM m", "w m2")]
fn arg_max_takes_a_value_from_the_best_row(#[case] sql: &str, #[case] rows: &str) {
    assert_eq!(answer(sql), rows);
}

#[rstest]
#[case("FROM areas UNPIVOT (v FOR c IN (area))", "UNPIVOT is not supported (line 1, near column 6)")]
#[case("FROM z ASOF JOIN a MATCH_CONDITION (z.k >= a.k)", "AS OF JOIN is not supported")]
#[case("SELECT 'a' COLLATE nocase", "COLLATE is not supported")]
#[case("SUMMARIZE z", "found: SUMMARIZE")]
#[case("FROM z TABLESAMPLE (10 PERCENT)", "TABLESAMPLE is not supported")]
#[case("FROM z POSITIONAL JOIN a", "POSITIONAL JOIN is not supported")]
#[case("FROM z JOIN a ON true LEFT JOIN m USING (k)", "USING (k): z and a both have it")]
#[case("PIVOT areas ON run USING abs(area)", "PIVOT takes aggregates")]
#[case("PIVOT generate_series(0, 20000) ON value", "over 10000 columns")]
fn what_is_not_supported_gets_one_plain_line(#[case] sql: &str, #[case] words: &str) {
    let message = fails(&["-c", TABLES, "-c", sql]);
    assert_has(&message, &[words]);
    assert!(message.lines().count() == 1 && !message.contains("Ident") && !message.contains("Error("), "{message}");
}
