//! The spectra that a condition in SQL leaves. It is a query of its own, so it may hold anything that SQL can.

use std::collections::HashMap;

use datafusion::arrow::array::AsArray;
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Int64Type};
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::execute_stream;
use futures::TryStreamExt;

use crate::error::{At, Result};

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
    pub(super) async fn evaluate(state: &SessionState, condition: &str) -> Result<Self> {
        let evaluate = async {
            // Parsed alone first, so that it is one expression and cannot reshape the query around it.
            let dialect = state.config_options().sql_parser.dialect;
            let condition = state.sql_to_expr(&crate::sql_text::prepare_sql(condition)?, &dialect)?;
            let sql = |index: &str, table: &str| format!("SELECT run, {index} FROM {table} WHERE {condition}");
            let of_spectra = state.create_logical_plan(&sql("spectrum_index", "spectra")).await?;
            let mut selection = Self { spectra: Passing::query(state, &of_spectra).await?, chromatograms: None };
            if let Ok(plan) = state.create_logical_plan(&sql("chromatogram_index", "chromatograms")).await {
                selection.chromatograms = Some(Passing::query(state, &plan).await?);
            }
            Ok::<_, crate::error::Error>(selection)
        };
        evaluate.await.at("the condition on spectra")
    }
}
