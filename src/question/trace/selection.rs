//! The spectra that a condition in SQL leaves. It is a query of its own, so it may hold anything that SQL can.

use std::collections::HashMap;

use datafusion::arrow::array::AsArray;
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Int64Type};
use datafusion::common::config::Dialect;
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::execute_stream;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{Expr, SetExpr, Statement as Sql};
use futures::TryStreamExt;

use crate::base::error::{At, Result};
use crate::base::sql::parse_condition;
use crate::question::SessionSources;
use crate::question::circles::unless_circular;
use crate::table::Table;

/// For each run, the indexes that pass, ascending.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Passing(HashMap<String, Vec<i64>>);

impl Passing {
    pub(super) fn contains(&self, run: &str, index: i64) -> bool {
        self.0.get(run).is_some_and(|indexes| indexes.binary_search(&index).is_ok())
    }

    async fn query(state: &SessionState, plan: &LogicalPlan) -> Result<Self> {
        let mut batches = execute_stream(state.create_physical_plan(plan).await?, state.task_ctx())?;
        let mut passing = Self::default();
        while let Some(batch) = batches.try_next().await? {
            let runs = cast(batch.column(0), &DataType::Utf8)?;
            let indexes = cast(batch.column(1), &DataType::Int64)?;
            for (run, index) in runs.as_string::<i32>().iter().zip(indexes.as_primitive::<Int64Type>()) {
                passing.0.entry(run.unwrap_or_default().to_owned()).or_default().extend(index);
            }
        }
        passing.0.values_mut().for_each(|indexes| indexes.sort_unstable());
        Ok(passing)
    }
}

/// What a condition leaves of every run.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Selection {
    pub(super) spectra: Passing,
    /// `None` if the condition needs a column that chromatograms lack.
    pub(super) chromatograms: Option<Passing>,
}

impl Selection {
    pub(super) async fn evaluate(state: &SessionState, sources: &SessionSources, condition: &str) -> Result<Self> {
        let mut state = state.clone();
        for table in [Table::SPECTRA, Table::CHROMATOGRAMS] {
            sources.offer(table, &mut state).await?;
        }
        let state = &state;
        let evaluate = async {
            const SPECTRA: &str = "SELECT run, spectrum_index FROM source_spectra() spectra";
            const CHROMATOGRAMS: &str = "SELECT run, chromatogram_index FROM source_chromatograms() chromatograms";
            let condition = parse_condition(condition, state.config_options())?;
            let of_spectra = plan(state, SPECTRA, &condition).await?;
            let mut selection = Self { spectra: Passing::query(state, &of_spectra).await?, chromatograms: None };
            if let Ok(plan) = plan(state, CHROMATOGRAMS, &condition).await {
                selection.chromatograms = Some(Passing::query(state, &plan).await?);
            }
            Ok(selection)
        };
        unless_circular(format!("{condition} depends on its own result"), evaluate).await.at("the condition on spectra")
    }
}

/// `select` with `condition` as its `WHERE`. That goes in as a tree, since printing SQL loses doubled quotes.
async fn plan(state: &SessionState, select: &str, condition: &Expr) -> Result<LogicalPlan> {
    let mut statement = state.sql_to_statement(select, &Dialect::Generic)?;
    if let Statement::Statement(sql) = &mut statement
        && let Sql::Query(query) = &mut **sql
        && let SetExpr::Select(select) = &mut *query.body
    {
        select.selection = Some(condition.clone());
    }
    Ok(state.statement_to_plan(statement).await?)
}
