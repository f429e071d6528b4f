//! Runs statements in a session, and shows their results.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{DataType, SchemaRef};
use datafusion::common::ScalarValue;
use datafusion::dataframe::DataFrame;
use datafusion::execution::TaskContext;
use datafusion::logical_expr::{LogicalPlan, Statement as Planned};
use datafusion::physical_plan::{ExecutionPlan, execute_stream};
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::Statement as Sql;
use futures::TryStreamExt;

use super::failure::{Failure, Outcome};
use super::progress;
use super::session::Session;
use crate::engine::planning::plan_statement;
use crate::plot::Plot;
use crate::write::result::Output;

/// Runs each statement of `scripts` in turn. The last one that gives rows goes to `-o`.
pub async fn run_scripts(session: &Session, scripts: &[String]) -> Outcome {
    let mut statements = Vec::new();
    for script in scripts {
        statements.extend(crate::parse_sql(script, session.ctx.copied_config().options())?);
    }
    let last = statements.iter().rposition(gives_rows);
    if last.is_none() && (session.common.output.is_some() || session.common.plot.is_some()) {
        return Err(Failure::Message("there is no query whose result could be written".to_owned()));
    }
    for (at, statement) in statements.into_iter().enumerate() {
        progress::forget_warnings();
        let shows = gives_rows(&statement);
        let frame = progress::while_showing(|| "opening sources".to_owned(), plan(session, statement)).await?;
        if shows {
            session.check_sources().await?;
            show(session, frame, last == Some(at)).await?;
        } else {
            frame.collect().await?;
        }
    }
    session.check_sources().await
}

async fn plan(session: &Session, statement: Statement) -> Outcome<DataFrame> {
    let mut plan = plan_statement(&session.ctx, statement).await?;
    let wanted = plan.get_parameter_types()?;
    if !wanted.is_empty() && !matches!(plan, LogicalPlan::Statement(Planned::Prepare(_))) {
        let mut values = HashMap::new();
        for (name, ty) in wanted {
            let bare = name.trim_start_matches('$');
            let text = session.params.get(&name).ok_or_else(|| {
                Failure::Message(format!("the query needs a value for {name}; give --param {bare}=VALUE"))
            })?;
            values.insert(bare.to_owned(), parameter_value(text, ty.as_ref()));
        }
        plan = plan.with_param_values(values)?;
    }
    Ok(session.ctx.execute_logical_plan(plan).await?)
}

/// Streams a result to standard output, or if it `is_final` to wherever the options say.
pub async fn show(session: &Session, frame: DataFrame, is_final: bool) -> Outcome {
    let query = PlannedQuery::new(frame).await?;
    let mut plot = if is_final { Plot::if_asked(session, &query.logical, &query.schema()).await? } else { None };
    let mut output = Output::begin(session, &query.logical, query.schema(), is_final).await?;
    output.outlives_reader = plot.is_some();
    let reading = query.each_batch(session, |batch| {
        if let Some(plot) = &mut plot {
            plot.add(batch)?;
        }
        output.write(batch)?;
        if plot.is_none() && output.has_enough() { Err(Failure::EnoughRows) } else { Ok(()) }
    });
    match reading.await {
        Err(Failure::EnoughRows) => output.stop_early(),
        outcome => outcome?,
    }
    progress::while_showing(|| "finishing".to_owned(), output.finish(session)).await?;
    match plot {
        Some(plot) => plot.finish().await,
        None => Ok(()),
    }
}

/// A query that is ready to run.
pub(super) struct PlannedQuery {
    /// As it was written, which tells what it reads.
    pub(super) logical: LogicalPlan,
    plan: Arc<dyn ExecutionPlan>,
    task: Arc<TaskContext>,
}

impl PlannedQuery {
    pub(super) async fn new(frame: DataFrame) -> Outcome<Self> {
        let task = Arc::new(frame.task_ctx());
        let logical = frame.logical_plan().clone();
        let plan = progress::while_showing(|| "planning".to_owned(), frame.create_physical_plan()).await?;
        Ok(Self { logical, plan, task })
    }

    pub(super) fn schema(&self) -> SchemaRef {
        self.plan.schema()
    }

    /// Runs it, and shows its progress.
    pub(super) async fn each_batch(&self, session: &Session, mut take: impl FnMut(&RecordBatch) -> Outcome) -> Outcome {
        let mut batches = execute_stream(Arc::clone(&self.plan), Arc::clone(&self.task))?;
        let copy = async {
            while let Some(batch) = batches.try_next().await? {
                take(&batch)?;
                // Batches that are always ready would otherwise keep Ctrl-C and progress waiting.
                tokio::task::yield_now().await;
            }
            Ok(())
        };
        progress::while_showing(|| (session.status)(&*self.plan), copy).await
    }
}

fn gives_rows(statement: &Statement) -> bool {
    match statement {
        Statement::Explain(_) => true,
        Statement::Statement(sql) => matches!(
            **sql,
            Sql::Query(_)
                | Sql::Explain { .. }
                | Sql::ExplainTable { .. }
                | Sql::Execute { .. }
                | Sql::ShowTables { .. }
                | Sql::ShowColumns { .. }
                | Sql::ShowVariable { .. }
                | Sql::ShowFunctions { .. }
                | Sql::ShowCreate { .. }
        ),
        _ => false,
    }
}

/// Text where the query compares it with text, and otherwise whatever it reads as.
fn parameter_value(text: &str, wanted: Option<&DataType>) -> ScalarValue {
    let number = text.trim();
    match (number.parse::<i64>(), number.parse::<f64>().ok().filter(|number| number.is_finite()), text.parse::<bool>())
    {
        _ if wanted.is_some_and(DataType::is_string) => text.into(),
        (Ok(whole), ..) if !wanted.is_some_and(DataType::is_floating) => whole.into(),
        (_, Some(number), _) => number.into(),
        (.., Ok(flag)) => flag.into(),
        _ => text.into(),
    }
}
