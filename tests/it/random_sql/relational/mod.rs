//! Seeded random joins, subqueries, set operations and NULL logic. These aim at DataFusion's own rewrites, so no plan
//! can judge them. Each piece of SQL is made together with its meaning, which nested loops work out.

mod queries;
mod terms;

use rstest::rstest;

use self::terms::{Maker, Row, Value};
use crate::support::spectra::Random;
use crate::support::*;

const VIEW: &str = "CREATE VIEW t AS SELECT spectrum_index - 60 AS i, nullif(spectrum_index % 4, 0) AS l,
    nullif(spectrum_index * 7 % 5 - 1, 2) AS s, CAST(floor(precursor_mz / 65) AS BIGINT) AS k
    FROM spectra WHERE spectrum_index BETWEEN 60 AND 83";

fn values(rows: Rows) -> Vec<Vec<Value>> {
    let value = |cell: String| match &*cell {
        "NULL" => None,
        "true" | "false" => Some(i64::from(cell == "true")),
        number => Some(number.parse().unwrap()),
    };
    rows.into_iter().map(|row| row.into_iter().map(value).collect()).collect()
}

#[rstest]
#[tokio::test(flavor = "multi_thread")]
async fn every_query_gives_the_rows_of_nested_loops(#[values(1, 2, 4)] partitions: u64) {
    let ctx = over(&[sample()]);
    rows(&ctx, &format!("SET datafusion.execution.target_partitions = {partitions}")).await;
    rows(&ctx, VIEW).await;
    let table: Vec<Row> =
        values(rows(&ctx, "SELECT * FROM t").await).into_iter().map(|row| row.try_into().unwrap()).collect();
    let mut maker = Maker { random: Random(partitions), table };
    let count = super::count(200);
    let mut refused = 0;
    for number in 0..count {
        let (sql, mut expected) = maker.query(number);
        match super::within_deadline(&ctx, &sql).await {
            Ok(found) => {
                let mut found = values(found);
                found.sort();
                expected.sort();
                assert_eq!(found, expected, "{sql}");
            }
            Err(error) => {
                assert!(error.contains("subquery") && error.contains("is not supported"), "{sql}: {error}");
                refused += 1;
            }
        }
    }
    assert!(refused * 100 <= count * 15, "{refused} of {count} queries were refused");
}
