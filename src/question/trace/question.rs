//! Traces as a question to each run.

use std::sync::{Arc, Mutex, PoisonError};
use std::task::Poll;

use datafusion::arrow::array::RecordBatch;
use futures::StreamExt;
use futures::stream::{self, BoxStream};

use super::findings::Findings;
use super::output::Output;
use super::pipeline::Pipeline;
use super::request::Request;
use crate::base::error::Result;
use crate::question::by_run::{Question, Reader};
use crate::scan::Column;
use crate::study::Run;

/// A request, and what the runs that answered it have shown.
#[derive(Debug)]
pub(crate) struct Traces {
    pub(crate) request: Arc<Request>,
    columns: Arc<[Column]>,
    findings: Arc<Mutex<Findings>>,
    /// Whether other processes have the rest of the runs, so that this one cannot tell what to warn of.
    is_partial: bool,
}

impl Traces {
    pub(crate) fn new(request: Arc<Request>, columns: &[Column]) -> Self {
        Self { request, columns: columns.into(), findings: Arc::default(), is_partial: false }
    }

    /// The same question for some of the runs. It keeps findings of its own, and does not log them.
    #[cfg(feature = "distributed")]
    pub(crate) fn for_some_runs(&self) -> Self {
        Self { is_partial: true, ..Self::new(Arc::clone(&self.request), &self.columns) }
    }

    pub(crate) fn findings(&self) -> Findings {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Question for Traces {
    fn name(&self) -> &'static str {
        self.request.output.function()
    }

    fn sizes(&self) -> Vec<(&'static str, usize)> {
        vec![("targets", self.request.targets.len())]
    }

    fn columns(&self) -> &[Column] {
        &self.columns
    }

    fn order(&self) -> &'static [&'static str] {
        &["run", Output::ROW]
    }

    fn rows_of_run(&self) -> usize {
        /// A guess, which puts a sample sheet on the build side of a join.
        const SCANS: usize = 1000;
        let traces = self.request.targets.len();
        if self.request.output.integration().is_some() { traces } else { traces.saturating_mul(SCANS) }
    }

    fn rows(self: Arc<Self>, reader: Reader, runs: Vec<Run>) -> BoxStream<'static, Result<RecordBatch>> {
        let pipeline =
            Pipeline::new(Arc::clone(&self.request), Arc::clone(&self.columns), reader, Arc::clone(&self.findings));
        let warn_at_end = stream::poll_fn(move |_| {
            if !self.is_partial {
                self.findings().log();
            }
            Poll::Ready(None)
        });
        match pipeline {
            Ok(pipeline) => pipeline.stream(runs).chain(warn_at_end).boxed(),
            Err(fault) => stream::iter([Err(fault)]).boxed(),
        }
    }
}
