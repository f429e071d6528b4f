//! A result as it comes.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::{ExecutionPlan, execute_stream};
use futures::TryStreamExt;

use super::drawing::Drawing;
use super::progress::RunningPlan;
use super::statement::Statement;
use crate::base::error::{Error, Result, bad_usage};

/// The batches of a result. The work begins with the first that is asked for, and stops when this is dropped.
pub struct Rows {
    statement: Statement,
    plan: Arc<dyn ExecutionPlan>,
    stage: Stage,
    schema: SchemaRef,
    drawing: Option<Drawing>,
}

enum Stage {
    Planned(Arc<TaskContext>),
    Running(SendableRecordBatchStream),
    Ended,
    /// So that no one takes what came before for the whole result.
    Failed(Error),
}

impl Rows {
    /// With a `drawing`, `plan` may end in columns that only that sees.
    pub(super) async fn new(statement: &Statement, plan: &LogicalPlan, mut drawing: Option<Drawing>) -> Result<Self> {
        let state = statement.session().state();
        let plan = state.create_physical_plan(plan).await?;
        let schema = match &mut drawing {
            Some(drawing) => drawing.begin(&plan.schema())?,
            None => plan.schema(),
        };
        Ok(Self { statement: statement.clone(), plan, stage: Stage::Planned(state.task_ctx()), schema, drawing })
    }

    /// That of each batch.
    pub fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    /// The next batch, or `None` after the last.
    pub async fn next(&mut self) -> Result<Option<RecordBatch>> {
        let context = self.statement.context.clone();
        let next = context.unless_cancelled(self.advance()).await;
        match &next {
            Ok(Some(_)) => {}
            Ok(None) => self.stage = Stage::Ended,
            Err(error) => self.stage = Stage::Failed(error.clone()),
        }
        next
    }

    async fn advance(&mut self) -> Result<Option<RecordBatch>> {
        if let Stage::Planned(task) = &self.stage {
            let context = &self.statement.context;
            context.part::<RunningPlan>().set(&self.plan);
            context.progress().set(String::new);
            self.stage = Stage::Running(execute_stream(Arc::clone(&self.plan), Arc::clone(task))?);
        }
        let batch = match &mut self.stage {
            Stage::Running(batches) => batches.try_next().await?,
            Stage::Failed(error) => return Err(error.clone()),
            Stage::Planned(_) | Stage::Ended => None,
        };
        match (batch, &mut self.drawing) {
            (Some(batch), Some(drawing)) => drawing.add(&batch).map(Some),
            (batch, _) => Ok(batch),
        }
    }

    /// Reads any rows that are left, and draws all. They must be from [`Answer::rows_with_plot`](super::Answer::rows_with_plot).
    pub async fn svg(mut self) -> Result<String> {
        while self.next().await?.is_some() {
            // Batches that are always ready would otherwise keep whoever watches the statement waiting.
            tokio::task::yield_now().await;
        }
        let Some(drawing) = self.drawing else { bad_usage!("these rows were asked for without a plot") };
        self.statement.doing("drawing", drawing.svg()).await
    }
}

impl std::fmt::Debug for Rows {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Rows").field("schema", &self.schema).finish_non_exhaustive()
    }
}
