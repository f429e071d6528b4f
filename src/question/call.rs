//! A question as a table over the sources of whichever session scans it.

use std::any::Any;
use std::collections::HashMap;
use std::fmt::Debug;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::{Session, TableProvider};
use datafusion::datasource::source::DataSourceExec;
use datafusion::error::Result as EngineResult;
use datafusion::execution::SessionState;
use datafusion::logical_expr::expr_rewriter::unnormalize_cols;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_expr::{PhysicalExpr, expressions};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::projection::ProjectionExec;
use futures::future::BoxFuture;

use super::across_runs::{AcrossRuns, AcrossRunsExec};
use super::by_run::{Question, QuestionSource};
use super::sources::{SessionSources, state_of};
use crate::base::error::{Result, bad_usage};
use crate::scan::{Column, Condition, Predicate, Role};
use crate::study::Run;
use crate::table::{Table, filter_support, with_precursors};

/// What the names of columns begin with that only the engine sees, such as the traces behind a plot.
pub(crate) const HIDDEN: &str = "_mzpeak_";

/// `column` once more, under a hidden name.
pub(crate) fn hidden_copy(column: &Column) -> Column {
    let copy = column.field.as_ref().clone().with_name(format!("{HIDDEN}{}", column.name()));
    Column { field: Arc::new(copy), role: Role::Stored, stored_name: column.name().to_owned() }
}

/// A question with its subject and its options, before it is put to any runs.
pub(crate) trait Call: Any + Debug + Send + Sync {
    /// As in SQL.
    fn name(&self) -> &'static str;

    /// Those of its result.
    fn columns(&self) -> &[Column];

    /// The tables or files that it reads whenever it is asked, such as its subject.
    fn named_inputs(&self) -> Vec<&str> {
        Vec::new()
    }

    /// The table whose signal it reads.
    fn signal(&self) -> Table {
        Table::POINTS
    }

    /// Leaves the runs that it is about. To it, the others are no sources.
    fn keep_own_runs(&self, _runs: &mut Vec<Run>) -> Result {
        Ok(())
    }

    /// Reads what it needs besides the runs. Of its columns, the plan uses those that are `wanted`.
    ///
    /// Under `async_trait`, each future that holds a session takes the compiler over ten seconds to check.
    fn prepare<'a>(
        &'a self,
        state: &'a SessionState,
        sources: &'a SessionSources,
        wanted: &'a [Column],
    ) -> BoxFuture<'a, Result<Prepared>>;
}

/// What a call comes to.
pub(crate) struct Prepared {
    pub(crate) question: Arc<dyn Question>,
    /// The first takes all columns of the question, and the last gives those that are wanted but for hidden copies.
    pub(crate) across_runs: Vec<Arc<dyn AcrossRuns>>,
}

/// The rows that a call gives.
#[derive(Debug)]
pub(crate) struct QuestionTable(pub(crate) Arc<dyn Call>);

impl QuestionTable {
    async fn plan(
        &self,
        state: &SessionState,
        wanted: Vec<Column>,
        filters: &[Expr],
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let call = &self.0;
        let sources = SessionSources::required(state, call.signal(), call.name()).await?;
        let Prepared { question, across_runs } = call.prepare(state, &sources, &wanted).await?;
        let (io, mut runs) = sources.open(call.signal()).await?.current_runs(state).await?;
        call.keep_own_runs(&mut runs)?;
        if io.options.pruning {
            if across_runs.iter().all(|step| !step.needs_all_runs()) {
                let filters = unnormalize_cols(filters.iter().cloned());
                for condition in &Predicate::analyze(&filters, call.columns()).1.runs {
                    Condition::plan(state, condition, call.columns())?.retain_runs(&mut runs)?;
                }
            }
            runs = with_precursors(&io, runs, &question.precursors()).await;
        }
        let threads = state.config().target_partitions();
        if across_runs.is_empty() {
            return Ok(DataSourceExec::from_data_source(QuestionSource::new(&io, question, wanted, runs, threads)));
        }
        let columns = question.columns().to_vec();
        let mut plan: Arc<dyn ExecutionPlan> =
            DataSourceExec::from_data_source(QuestionSource::new(&io, question, columns, runs, threads));
        for step in across_runs {
            plan = AcrossRunsExec::sorting_as_needed(step, plan)?;
        }
        projected(plan, &wanted)
    }
}

/// The `wanted` columns of `plan`, of which a wide table has thousands.
fn projected(plan: Arc<dyn ExecutionPlan>, wanted: &[Column]) -> Result<Arc<dyn ExecutionPlan>> {
    let schema = plan.schema();
    if schema == Column::schema(wanted) {
        return Ok(plan);
    }
    let places: HashMap<&str, usize> = schema.fields().iter().map(|field| field.name().as_str()).zip(0..).collect();
    let mut picked = Vec::new();
    for column in wanted {
        let original = places.get_key_value(column.name()).or_else(|| places.get_key_value(&*column.stored_name));
        let Some((name, &place)) = original else { bad_usage!("the result lacks its column '{}'", column.name()) };
        picked
            .push((Arc::new(expressions::Column::new(name, place)) as Arc<dyn PhysicalExpr>, column.name().to_owned()));
    }
    Ok(Arc::new(ProjectionExec::try_new(picked, plan)?))
}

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
        let all = self.0.columns();
        let wanted =
            projection.map_or_else(|| all.to_vec(), |places| places.iter().map(|&at| all[at].clone()).collect());
        Ok(self.plan(state_of(session, self.0.name())?, wanted, filters).await?)
    }
}
