//! Plans one statement, with the help that DataFusion does not give.

use datafusion::common::config::ExtensionOptions;
use datafusion::error::DataFusionError;
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::SessionContext;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::Statement as Sql;

use crate::base::error::{Error, Result, bad_usage};
use crate::base::settings::MzPeakOptions;

/// As DataFusion plans it, but a mistyped table gets a suggestion, and `SHOW` knows the `mzpeak.*` settings.
pub async fn plan_statement(ctx: &SessionContext, statement: Statement) -> Result<LogicalPlan> {
    let state = ctx.state();
    if let Statement::Statement(sql) = &statement
        && let Sql::ShowVariable { variable } = &**sql
        && let [prefix, name] = &variable[..]
        && prefix.value.eq_ignore_ascii_case("mzpeak")
    {
        return Ok(state.create_logical_plan(&setting_query(&name.value.to_lowercase())?).await?);
    }
    state.statement_to_plan(statement).await.map_err(|error| with_suggestion(ctx, error))
}

/// DataFusion lists an extension's settings without their prefix.
fn setting_query(name: &str) -> Result<String> {
    let names: Vec<String> = MzPeakOptions::default().entries().into_iter().map(|entry| entry.key).collect();
    if !names.iter().any(|known| known == name) {
        bad_usage!("there is no setting mzpeak.{name}; there are {}", names.join(", "));
    }
    Ok(format!("SELECT 'mzpeak.' || name AS name, value FROM information_schema.df_settings WHERE name = '{name}'"))
}

/// The names of the tables that a query may use without a schema, in order.
pub(crate) fn table_names(ctx: &SessionContext) -> Vec<String> {
    let defaults = ctx.copied_config().options().catalog.clone();
    let schema = ctx.catalog(&defaults.default_catalog).and_then(|catalog| catalog.schema(&defaults.default_schema));
    let mut names = schema.map(|schema| schema.table_names()).unwrap_or_default();
    names.sort();
    names
}

fn with_suggestion(ctx: &SessionContext, error: DataFusionError) -> Error {
    let message = error.to_string();
    let missing = message.split_once("table '").and_then(|(_, rest)| rest.split_once("' not found"));
    let Some(missing) = missing.and_then(|(path, _)| path.rsplit('.').next()) else { return error.into() };
    let names = table_names(ctx);
    let likeness = |name: &&String| strsim::jaro_winkler(&name.to_lowercase(), &missing.to_lowercase());
    match names.iter().filter(|name| likeness(name) > 0.8).max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(name) => Error::Usage(format!("{message}. Did you mean '{name}'?")),
        None if names.is_empty() => Error::Usage(format!("{message}. There are no tables, since no source was given.")),
        None => Error::Usage(format!("{message}. The tables are {}.", names.join(", "))),
    }
}
