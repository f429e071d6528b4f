//! A question as a table over the sources of whichever session scans it.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::TableReference;
use datafusion::datasource::source::DataSourceExec;
use datafusion::error::Result as EngineResult;
use datafusion::execution::SessionState;
use datafusion::logical_expr::expr_rewriter::unnormalize_cols;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_plan::ExecutionPlan;

use super::question::Question;
use super::source::QuestionSource;
use crate::base::error::{Result, bad_usage};
use crate::scan::{Column, Condition, Predicate};
use crate::store::Io;
use crate::study::Run;
use crate::table::{MzPeakTable, filter_support, with_precursors};

pub(crate) async fn table_named(state: &SessionState, name: &TableReference) -> Result<Option<Arc<dyn TableProvider>>> {
    Ok(state.schema_for_ref(name.clone())?.table(name.table()).await?)
}

/// The runs behind the session's table `signal`, as far as `filters` on `columns` leave them. `asker` is for messages.
pub(crate) async fn session_runs(
    session: &dyn Session,
    asker: &str,
    signal: &str,
    columns: &[Column],
    filters: &[Expr],
) -> Result<(Io, Vec<Run>)> {
    let Some(state) = session.as_any().downcast_ref::<SessionState>() else {
        bad_usage!("{asker} needs a session that is a SessionState");
    };
    let signal = table_named(state, &signal.into()).await?;
    let Some(signal) = signal.as_ref().and_then(|table| table.downcast_ref::<MzPeakTable>()) else {
        bad_usage!("{asker} reads the session's sources, and it has none; name archives, or register them");
    };
    let (io, mut runs) = signal.current_runs(session).await?;
    let filters = if io.options.pruning { unnormalize_cols(filters.iter().cloned()) } else { Vec::new() };
    for condition in &Predicate::analyze(&filters, columns).0.runs {
        Condition::plan(session, condition, columns)?.retain_runs(&mut runs)?;
    }
    Ok((io, runs))
}

pub(crate) fn projected(all: &[Column], projection: Option<&Vec<usize>>) -> Vec<Column> {
    projection.map_or_else(|| all.to_vec(), |wanted| wanted.iter().map(|&at| all[at].clone()).collect())
}

/// The rows that a question gives.
#[derive(Debug)]
pub(crate) struct QuestionTable(pub(crate) Arc<dyn Question>);

#[async_trait]
impl TableProvider for QuestionTable {
    fn schema(&self) -> SchemaRef {
        Column::schema(self.0.columns())
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    /// Conditions on `run` leave runs unread, and all are applied above.
    fn supports_filters_pushdown(&self, filters: &[&Expr]) -> EngineResult<Vec<TableProviderFilterPushDown>> {
        filter_support(filters, TableProviderFilterPushDown::Inexact)
    }

    async fn scan(
        &self,
        session: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        _: Option<usize>,
    ) -> EngineResult<Arc<dyn ExecutionPlan>> {
        let question = &self.0;
        let (io, mut runs) = session_runs(session, question.name(), "points", question.columns(), filters).await?;
        if io.options.pruning {
            runs = with_precursors(&io, runs, &question.precursors()).await;
        }
        let columns = projected(question.columns(), projection);
        let threads = session.config().target_partitions();
        Ok(DataSourceExec::from_data_source(QuestionSource::new(&io, Arc::clone(question), columns, runs, threads)))
    }
}
