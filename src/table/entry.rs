//! `read_mzpeak(...)` and `CREATE EXTERNAL TABLE ... STORED AS MZPEAK`.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::{Array, AsArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::DataType;
use datafusion::catalog::{Session, TableFunctionArgs, TableFunctionImpl, TableProvider, TableProviderFactory};
use datafusion::common::ScalarValue;
use datafusion::error::Result as EngineResult;
use datafusion::logical_expr::{CreateExternalTable, Expr};

use super::list::Table;
use super::provider::MzPeakTable;
use crate::base::error::bad_usage;
use crate::store::{Io, StorageOptions};
use crate::study::Sources;

/// `read_mzpeak(source or list of sources [, table])`.
#[derive(Debug)]
pub(crate) struct ReadMzPeak;

fn texts(argument: &Expr) -> Option<Vec<String>> {
    match argument.as_literal()? {
        ScalarValue::List(list) if list.is_valid(0) && list.value_type().is_string() => {
            cast(&list.value(0), &DataType::Utf8)
                .ok()?
                .as_string::<i32>()
                .iter()
                .map(|text| text.map(str::to_owned))
                .collect()
        }
        other => Some(vec![other.try_as_str()??.to_owned()]),
    }
}

impl TableFunctionImpl for ReadMzPeak {
    fn call_with_args(&self, args: TableFunctionArgs) -> EngineResult<Arc<dyn TableProvider>> {
        let arguments: Option<Vec<Vec<String>>> = args.exprs().iter().map(texts).collect();
        let (sources, table) = match arguments.as_deref() {
            Some([sources]) => (sources, Table::POINTS),
            Some([sources, table]) if table.len() == 1 => (sources, table[0].parse()?),
            _ => bad_usage!(
                "read_mzpeak takes a source or a list of sources, then optionally a table's name, all as text"
            ),
        };
        let io = Io::new(args.session().config(), args.session().runtime_env());
        let sources = Sources::new(sources)?;
        // DataFusion calls table functions synchronously, and a table's columns depend on its files.
        Ok(Arc::new(io.block_on(|io| MzPeakTable::for_one_query(io, sources, table))?))
    }
}

/// `STORED AS MZPEAK`. Its options are `table` and any storage options.
#[derive(Debug)]
pub(crate) struct Factory;

#[async_trait]
impl TableProviderFactory for Factory {
    async fn create(
        &self,
        session: &dyn Session,
        command: &CreateExternalTable,
    ) -> EngineResult<Arc<dyn TableProvider>> {
        if !command.schema.fields().is_empty() || !command.table_partition_cols.is_empty() {
            bad_usage!(
                "an MZPEAK table takes its columns from its sources; leave out the column list and PARTITIONED BY"
            );
        }
        let mut table = Table::POINTS;
        let mut storage = StorageOptions::default();
        for (key, value) in &command.options {
            match key.trim_start_matches("format.") {
                "table" => table = value.parse()?,
                key => storage.set(key, value)?,
            }
        }
        let sources = Sources::new(&command.locations)?.with_storage_options(storage);
        let io = Io::new(session.config(), session.runtime_env());
        Ok(Arc::new(MzPeakTable::for_one_query(io, sources, table).await?.for_later()))
    }
}
