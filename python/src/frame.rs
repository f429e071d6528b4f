//! A planned query and a running one, as Python classes.

use std::sync::{Arc, Mutex, PoisonError};

use datafusion::dataframe::DataFrame;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::{ExecutionPlan, execute_stream};
use datafusion::prelude::SessionContext;
use datafusion_mzpeak::cli::{Failure, Subject, describe_progress};
use datafusion_mzpeak::write::{export_spectra, export_spectra_by_run};
use datafusion_mzpeak::{Error, Location};
use futures::TryStreamExt;
use pyo3::prelude::*;

use crate::ipc::encode;
use crate::progress::ProgressLine;
use crate::runtime::{Threads, to_exception};

#[pyclass(frozen)]
pub struct Frame {
    pub frame: DataFrame,
    /// What its plot shows, if that is more than its rows.
    pub subject: Option<Subject>,
    pub ctx: SessionContext,
    pub threads: Arc<Threads>,
}

#[pymethods]
impl Frame {
    fn export(&self, py: Python, output: &str, format: Option<&str>, force: bool) -> PyResult<u64> {
        let work = async {
            let (rows, output) = (self.frame.clone(), Location::parse(output)?);
            match format {
                Some(format) => export_spectra_by_run(&self.ctx, rows, &output, format.parse()?, force).await,
                None => export_spectra(&self.ctx, rows, &output, force).await,
            }
        };
        self.threads.wait_showing(py, || format!("writing {output}"), work)
    }

    fn svg(&self, py: Python) -> PyResult<String> {
        let subject = self.subject.clone().unwrap_or_else(|| Subject::Rows(Box::new(self.frame.clone())));
        let as_error = |failure| match failure {
            Failure::Message(message) => Error::Usage(message.replace("--plot", "a plot")),
            _ => Error::Usage("the plot was stopped".to_owned()),
        };
        self.threads
            .wait_showing(py, || "drawing".to_owned(), async { subject.draw(&self.ctx).await.map_err(as_error) })
    }

    /// Runs the query, or its first `limit` rows.
    fn start(&self, py: Python, limit: Option<usize>) -> PyResult<Stream> {
        let start = async {
            // EXPLAIN must stay the root of its plan.
            let is_query = !matches!(self.frame.logical_plan(), LogicalPlan::Explain(_) | LogicalPlan::Analyze(_));
            let frame =
                if limit.is_some() && is_query { self.frame.clone().limit(0, limit)? } else { self.frame.clone() };
            let task = Arc::new(frame.task_ctx());
            let plan = frame.create_physical_plan().await?;
            Ok((execute_stream(Arc::clone(&plan), task)?, plan))
        };
        let (batches, plan) = self.threads.wait(py, start)?;
        let running = Mutex::new(Some((batches, self.threads.progress_line())));
        Ok(Stream { plan, running, threads: Arc::clone(&self.threads) })
    }
}

#[pyclass(frozen)]
pub struct Stream {
    plan: Arc<dyn ExecutionPlan>,
    /// Out of its place while it is polled, so that an interrupt drops it and stops the query.
    running: Mutex<Option<(SendableRecordBatchStream, ProgressLine)>>,
    threads: Arc<Threads>,
}

#[pymethods]
impl Stream {
    fn schema(&self) -> PyResult<Vec<u8>> {
        encode(&self.plan.schema(), None).map_err(to_exception)
    }

    fn next(&self, py: Python) -> PyResult<Option<Vec<u8>>> {
        let place = || self.running.lock().unwrap_or_else(PoisonError::into_inner);
        let taken = place().take();
        let (mut batches, mut line) =
            taken.ok_or_else(|| to_exception(Error::Usage("the query was stopped".to_owned())))?;
        let next =
            async { batches.try_next().await?.map(|batch| encode(&self.plan.schema(), Some(&batch))).transpose() };
        let batch = self.threads.wait_on_line(py, &mut line, || describe_progress(&*self.plan), next);
        if !matches!(batch, Ok(Some(_))) {
            line.clear(py);
        }
        let batch = batch?;
        *place() = Some((batches, line));
        Ok(batch)
    }
}
