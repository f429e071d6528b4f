//! A planned result, and the ways to have it.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::dataframe::DataFrame;
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};

use super::drawing::Drawing;
use super::rows::Rows;
use super::statement::Statement;
use crate::base::error::Result;
use crate::write::result::{OutputOptions, ResultWriter, Written};

/// The result of a statement. Nothing is read for it before its rows are asked for.
#[derive(Debug, Clone)]
pub struct Answer {
    statement: Statement,
    /// As it was written, which tells what it reads. It is shared, since copying a long chain of terms takes a deep stack.
    plan: Arc<LogicalPlan>,
}

impl Answer {
    pub(super) fn new(statement: &Statement, plan: LogicalPlan) -> Self {
        Self { statement: statement.clone(), plan: Arc::new(plan) }
    }

    /// That which it belongs to.
    pub fn statement(&self) -> &Statement {
        &self.statement
    }

    #[cfg(any(feature = "cli", feature = "server"))]
    pub(crate) fn plan(&self) -> &LogicalPlan {
        &self.plan
    }

    /// The same question as a new statement, which looks at the sources afresh and has warnings of its own.
    #[must_use]
    pub fn again(&self) -> Self {
        Self { statement: self.statement.again(), plan: Arc::clone(&self.plan) }
    }

    /// Its columns, with the types that its rows will have.
    pub fn schema(&self) -> Result<SchemaRef> {
        Ok(Arc::clone(self.analyzed()?.schema().inner()))
    }

    /// Only the analyzer settles the types of a union, and of a function's arguments.
    pub(super) fn analyzed(&self) -> Result<LogicalPlan> {
        let state = self.statement.session().state();
        Ok(state.analyzer().execute_and_check(self.plan.as_ref().clone(), state.config_options(), |_, _| {})?)
    }

    /// Only the first `count` rows.
    pub fn limit(self, count: usize) -> Result<Self> {
        // EXPLAIN must stay the root of its plan.
        if matches!(*self.plan, LogicalPlan::Explain(_) | LogicalPlan::Analyze(_)) {
            return Ok(self);
        }
        Ok(Self::new(&self.statement, LogicalPlanBuilder::new_from_arc(self.plan).limit(0, Some(count))?.build()?))
    }

    /// To go on with in DataFusion's own way, within the same statement.
    pub fn into_frame(self) -> DataFrame {
        DataFrame::new(self.statement.session().state(), Arc::unwrap_or_clone(self.plan))
    }

    /// Gets ready to run.
    pub async fn rows(&self) -> Result<Rows> {
        self.statement.doing("planning", Rows::new(&self.statement, &self.plan, None)).await
    }

    /// As [`rows`](Self::rows), and they are drawn as they pass, for [`Rows::svg`].
    pub async fn rows_with_plot(&self) -> Result<Rows> {
        let start = async {
            let (plan, drawing) = Drawing::of(&self.statement, &self.plan).await?;
            Rows::new(&self.statement, &plan, Some(drawing)).await
        };
        self.statement.doing("planning", start).await
    }

    /// Runs it to its end.
    pub async fn collect(&self) -> Result<Vec<RecordBatch>> {
        let mut rows = self.rows().await?;
        let mut batches = Vec::new();
        while let Some(batch) = rows.next().await? {
            batches.push(batch);
        }
        Ok(batches)
    }

    /// Runs it, and draws its result.
    pub async fn svg(&self) -> Result<String> {
        self.rows_with_plot().await?.svg().await
    }

    /// Runs it, and writes its result to a path or URL. A folder, which ends in a slash, gets a file for each run.
    pub async fn write(&self, output: &str, options: OutputOptions) -> Result<Written> {
        let (mut rows, statement) = (self.rows().await?, &self.statement);
        let schema = rows.schema();
        let opening = ResultWriter::to_location(statement.session(), &self.plan, &schema, output, options);
        let mut writer = statement.context.unless_cancelled(opening).await?;
        while let Some(batch) = rows.next().await? {
            writer.write(&batch)?;
        }
        statement.doing(&format!("writing {output}"), writer.finish()).await
    }
}
