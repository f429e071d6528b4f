//! What drivers ask about the server and its tables.

use std::sync::Arc;

use arrow_flight::error::FlightError;
use arrow_flight::sql::metadata::{SqlInfoDataBuilder, XdbcTypeInfo, XdbcTypeInfoDataBuilder};
use arrow_flight::sql::{
    Command, CommandGetSqlInfo, CommandGetTables, CommandGetXdbcTypeInfo, Nullable, Searchable, SqlInfo,
    SqlNullOrdering, SqlSupportedCaseSensitivity, SqlSupportedTransaction, XdbcDataType,
};
use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::common::TableReference;

use super::messages::plain_schema;
use crate::base::error::{Error, Result, bad_usage};
use crate::engine::hosting::Guest;

const TABLE: &str = "TABLE";

fn built(batch: Result<RecordBatch, FlightError>) -> Result<RecordBatch> {
    batch.map_err(|error| Error::Usage(error.to_string()))
}

/// The answer to any command that is no query.
pub(super) async fn answer(guest: &Guest, command: Command) -> Result<RecordBatch> {
    let names = guest.statement().session().copied_config().options().catalog.clone();
    let (catalog, schema) = (&names.default_catalog, &names.default_schema);
    match command {
        Command::CommandGetCatalogs(command) => {
            let mut builder = command.into_builder();
            builder.append(catalog);
            built(builder.build())
        }
        Command::CommandGetDbSchemas(command) => {
            let mut builder = command.into_builder();
            builder.append(catalog, schema);
            built(builder.build())
        }
        Command::CommandGetTableTypes(command) => {
            let mut builder = command.into_builder();
            builder.append(TABLE);
            built(builder.build())
        }
        Command::CommandGetTables(command) => tables(guest, command, catalog, schema).await,
        Command::CommandGetSqlInfo(command) => built(server_info(command)),
        Command::CommandGetXdbcTypeInfo(command) => built(type_info(command)),
        Command::CommandGetPrimaryKeys(_) => Ok(no_primary_keys()),
        Command::CommandGetExportedKeys(_)
        | Command::CommandGetImportedKeys(_)
        | Command::CommandGetCrossReference(_) => Ok(no_foreign_keys()),
        other => bad_usage!("the server does not take {:.200}", other.type_url()),
    }
}

/// Only the tables that match are opened for their columns.
async fn tables(guest: &Guest, command: CommandGetTables, catalog: &str, schema: &str) -> Result<RecordBatch> {
    let unbuilt = |error: FlightError| Error::Usage(error.to_string());
    let mut names = CommandGetTables { include_schema: false, ..command.clone() }.into_builder();
    for name in guest.table_names() {
        names.append(catalog, schema, name, TABLE, &Schema::empty()).map_err(unbuilt)?;
    }
    let names = built(names.build())?;
    if !command.include_schema {
        return Ok(names);
    }
    let mut tables = command.into_builder();
    for name in names["table_name"].as_string::<i32>().iter().flatten() {
        let table = guest.statement().session().table_provider(TableReference::bare(name)).await?;
        tables.append(catalog, schema, name, TABLE, &plain_schema(&table.schema())).map_err(unbuilt)?;
    }
    built(tables.build())
}

fn server_info(command: CommandGetSqlInfo) -> Result<RecordBatch, FlightError> {
    let mut info = SqlInfoDataBuilder::new();
    info.append(SqlInfo::FlightSqlServerName, "mzpeak-sql");
    info.append(SqlInfo::FlightSqlServerVersion, env!("CARGO_PKG_VERSION"));
    info.append(SqlInfo::FlightSqlServerArrowVersion, datafusion::arrow::ARROW_VERSION);
    info.append(SqlInfo::FlightSqlServerTransaction, SqlSupportedTransaction::None as i32);
    info.append(SqlInfo::SqlIdentifierCase, SqlSupportedCaseSensitivity::SqlCaseSensitivityLowercase as i32);
    info.append(SqlInfo::SqlNullOrdering, SqlNullOrdering::SqlNullsSortedHigh as i32);
    info.append(SqlInfo::SqlIdentifierQuoteChar, "\"");
    info.append(SqlInfo::SqlSearchStringEscape, "\\");
    // JDBC's metadata fails on what a server leaves out.
    for (term, word) in [
        (SqlInfo::SqlCatalogTerm, "catalog"),
        (SqlInfo::SqlSchemaTerm, "schema"),
        (SqlInfo::SqlProcedureTerm, "function"),
        (SqlInfo::SqlExtraNameCharacters, ""),
    ] {
        info.append(term, word);
    }
    for list in [
        SqlInfo::SqlKeywords,
        SqlInfo::SqlNumericFunctions,
        SqlInfo::SqlStringFunctions,
        SqlInfo::SqlSystemFunctions,
        SqlInfo::SqlDatetimeFunctions,
    ] {
        info.append(list, &[] as &[&str]);
    }
    for has in [
        SqlInfo::SqlCatalogAtStart,
        SqlInfo::FlightSqlServerReadOnly,
        SqlInfo::FlightSqlServerSql,
        SqlInfo::FlightSqlServerCancel,
        SqlInfo::SqlAllTablesAreSelectable,
        SqlInfo::SqlSupportsColumnAliasing,
    ] {
        info.append(has, true);
    }
    for lacks in [
        SqlInfo::FlightSqlServerSubstrait,
        SqlInfo::FlightSqlServerBulkIngestion,
        SqlInfo::SqlDdlCatalog,
        SqlInfo::SqlDdlSchema,
        SqlInfo::SqlDdlTable,
        SqlInfo::SqlTransactionsSupported,
        SqlInfo::SqlSavepointsSupported,
        SqlInfo::SqlBatchUpdatesSupported,
        SqlInfo::SqlStoredProceduresSupported,
    ] {
        info.append(lacks, false);
    }
    command.into_builder(&info.build()?).build()
}

fn type_info(command: CommandGetXdbcTypeInfo) -> Result<RecordBatch, FlightError> {
    let mut types = XdbcTypeInfoDataBuilder::new();
    for (name, data_type) in [
        ("BOOLEAN", XdbcDataType::XdbcBit),
        ("BIGINT", XdbcDataType::XdbcBigint),
        ("DOUBLE", XdbcDataType::XdbcDouble),
        ("VARCHAR", XdbcDataType::XdbcVarchar),
        ("BYTEA", XdbcDataType::XdbcVarbinary),
    ] {
        let quote = (data_type == XdbcDataType::XdbcVarchar).then(|| "'".to_owned());
        types.append(XdbcTypeInfo {
            type_name: name.to_owned(),
            data_type,
            sql_data_type: data_type,
            nullable: Nullable::NullabilityNullable,
            searchable: Searchable::Full,
            case_sensitive: quote.is_some(),
            literal_prefix: quote.clone(),
            literal_suffix: quote,
            ..XdbcTypeInfo::default()
        });
    }
    command.into_builder(&types.build()?).build()
}

fn text(name: &str, is_nullable: bool) -> Field {
    Field::new(name, DataType::Utf8, is_nullable)
}

/// The columns that name a key's column, as Flight SQL lays them down.
fn key_column(prefix: &str) -> [Field; 4] {
    [("catalog_name", true), ("db_schema_name", true), ("table_name", false), ("column_name", false)]
        .map(|(name, is_nullable)| text(&format!("{prefix}{name}"), is_nullable))
}

fn no_primary_keys() -> RecordBatch {
    let rest = [text("key_name", true), Field::new("key_sequence", DataType::Int32, false)];
    RecordBatch::new_empty(Arc::new(Schema::new([&key_column("")[..], &rest].concat())))
}

fn no_foreign_keys() -> RecordBatch {
    let rest = [
        Field::new("key_sequence", DataType::Int32, false),
        text("fk_key_name", true),
        text("pk_key_name", true),
        Field::new("update_rule", DataType::UInt8, false),
        Field::new("delete_rule", DataType::UInt8, false),
    ];
    RecordBatch::new_empty(Arc::new(Schema::new([&key_column("pk_")[..], &key_column("fk_"), &rest].concat())))
}
