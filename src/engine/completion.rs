//! Answers what completing a statement asks of the session, and plans it.

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::DataType;
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::error::DataFusionError;
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::DataFrame;
use datafusion::sql::parser::Statement as Parsed;
use datafusion::sql::sqlparser::ast::{Expr, ExprWithAlias, Query, Statement as Sql, Value};

use super::parameters::Parameters;
use super::statement::Statement;
use crate::base::error::{Error, Result, bad_usage};
use crate::base::sql::{
    Effort, Findings, Incomplete, Inquiry, call, complete, inline_all, inline_fractions_in_rows, quoted,
};

/// A `PIVOT` on a column with more values than this is surely a slip.
const MOST_PIVOT_VALUES: usize = 10_000;

impl Statement {
    pub(super) async fn plan_completed(&self, mut parsed: Parsed, parameters: &Parameters) -> Result<LogicalPlan> {
        inline_fractions_in_rows(&mut parsed, &parameters.values());
        match self.plan_with_enough_effort(&parsed, parameters).await {
            // Not at first, since a column would be named by the value.
            Err(Error::Engine(_) | Error::Usage(_)) if inline_all(&mut parsed, &parameters.unambiguous_values()) => {
                self.plan_with_enough_effort(&parsed, parameters).await
            }
            planned => planned,
        }
    }

    async fn plan_with_enough_effort(&self, parsed: &Parsed, parameters: &Parameters) -> Result<LogicalPlan> {
        let mut findings = Findings::default();
        match self.plan_with(Effort::Least, parsed, parameters, &mut findings).await {
            Err(error) if is_about_names(&error) => {
                self.plan_with(Effort::All, parsed, parameters, &mut findings).await
            }
            planned => planned,
        }
    }

    async fn plan_with(
        &self,
        effort: Effort,
        parsed: &Parsed,
        parameters: &Parameters,
        findings: &mut Findings,
    ) -> Result<LogicalPlan> {
        let state = self.session().state();
        let plan = |query: Box<Query>| state.statement_to_plan(Parsed::Statement(Box::new(Sql::Query(query))));
        loop {
            match complete(parsed.clone(), findings, effort, state.config_options()) {
                Ok(completed) => return Ok(state.statement_to_plan(completed).await?),
                Err(Incomplete::Fails(error)) => return Err(error),
                Err(Incomplete::Needs(Inquiry::Columns(query))) => {
                    let names =
                        |plan: LogicalPlan| plan.schema().fields().iter().map(|own| own.name().clone()).collect();
                    findings.columns.insert(query.to_string(), plan(query).await.map(names).map_err(Error::from));
                }
                Err(Incomplete::Needs(Inquiry::Rows(query))) => {
                    let text = query.to_string();
                    let values = parameters.bind(plan(query).await?, self.context.spelling())?;
                    let values = DataFrame::new(state.clone(), values).limit(0, Some(MOST_PIVOT_VALUES + 1))?;
                    findings.rows.insert(text, pivot_values(&values.collect().await?)?);
                }
            }
        }
    }
}

fn is_about_names(error: &Error) -> bool {
    let Error::Engine(error) = error else { return false };
    error.iter().any(|error| match error.find_root() {
        DataFusionError::SchemaError(..) => true,
        DataFusionError::Plan(text) => text.starts_with("Projections require unique expression names"),
        _ => false,
    })
}

/// Each row as constants of its own types, and under its text.
fn pivot_values(batches: &[RecordBatch]) -> Result<Vec<ExprWithAlias>> {
    let text = |text: String| Expr::value(Value::SingleQuotedString(text));
    let mut values = Vec::new();
    for (batch, row) in batches.iter().flat_map(|batch| (0..batch.num_rows()).map(move |row| (batch, row))) {
        let mut names = Vec::new();
        let mut constants = Vec::new();
        for column in batch.columns() {
            let shown = column.is_valid(row).then(|| array_value_to_string(column, row)).transpose()?;
            names.push(shown.clone().unwrap_or_else(|| "NULL".to_owned()));
            constants.push(match (shown, column.data_type()) {
                (None, _) => Expr::value(Value::Null),
                (Some(shown), DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View) => text(shown),
                (Some(shown), ty) => call("arrow_cast", [text(shown), text(ty.to_string())]),
            });
        }
        let expr = if constants.len() == 1 { constants.remove(0) } else { Expr::Tuple(constants) };
        values.push(ExprWithAlias { expr, alias: Some(quoted(&names.join("_"))) });
    }
    if values.len() > MOST_PIVOT_VALUES {
        bad_usage!("PIVOT would make over {MOST_PIVOT_VALUES} columns; name the values with IN (...)");
    }
    Ok(values)
}
