//! Runs the `.slt` files of `tests/slt` over the simulated sample.

use datafusion::prelude::SessionContext;
use rstest::rstest;
use sqllogictest::{AsyncDB, DBOutput, DefaultColumnType, Runner};

use crate::support::*;

struct Database(SessionContext);

#[async_trait::async_trait]
impl AsyncDB for Database {
    type Error = std::io::Error;
    type ColumnType = DefaultColumnType;

    async fn run(&mut self, sql: &str) -> Result<DBOutput<DefaultColumnType>, Self::Error> {
        let rows = try_rows(&self.0, &sql.replace("SAMPLE", &sample())).await.map_err(std::io::Error::other)?;
        Ok(DBOutput::Rows { types: vec![DefaultColumnType::Any; rows.first().map_or(0, Vec::len)], rows })
    }

    async fn shutdown(&mut self) {}
}

#[rstest]
#[tokio::test]
async fn sql_behaves_as_written(#[values("tables", "codecs", "masses", "similarity", "traces", "guards")] name: &str) {
    let mut runner = Runner::new(|| async { Ok(Database(over(&[sample()]))) });
    let records = sqllogictest::parse_file(in_repository(&format!("tests/slt/{name}.slt"))).unwrap();
    let mut failures = Vec::new();
    for record in records {
        failures.extend(runner.run_async(record).await.err().map(|failure| failure.to_string()));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
