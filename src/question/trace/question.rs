//! Traces as a question to each run.

use std::sync::{Arc, Mutex, PoisonError};

use datafusion::arrow::array::RecordBatch;
use futures::StreamExt;
use futures::stream::{self, BoxStream};

use super::column::ROW;
#[cfg(feature = "distributed")]
use super::column::TraceColumn;
use super::findings::Findings;
#[cfg(feature = "distributed")]
use super::gathered_findings::{GatherFindings, findings_row};
use super::pipeline::Pipeline;
use super::request::Request;
use crate::base::error::Result;
use crate::base::statement::StatementContext;
use crate::question::by_run::{Question, Reader};
use crate::scan::Column;
use crate::study::Run;

/// A request, and the columns to answer it in.
#[derive(Debug)]
pub(crate) struct Traces {
    pub(crate) request: Arc<Request>,
    columns: Arc<[Column]>,
}

impl Traces {
    pub(crate) fn new(request: Arc<Request>, columns: &[Column]) -> Self {
        Self { request, columns: columns.into() }
    }

    /// For runs that are shared out among processes: the question that each answers, with one more column, and the
    /// step that makes one answer of theirs.
    #[cfg(feature = "distributed")]
    pub(crate) fn in_shares(&self) -> (Self, GatherFindings) {
        let columns = [&self.columns[..], &[TraceColumn::Findings.hidden()]].concat();
        (Self::new(Arc::clone(&self.request), &columns), GatherFindings(self.request.spelling))
    }

    /// Warns of `findings`, or gives them as a last row if these runs are only a share.
    fn tell(&self, findings: &Findings, statement: &StatementContext) -> Option<Result<RecordBatch>> {
        #[cfg(feature = "distributed")]
        if self.columns.last().is_some_and(|last| last.stored_name == TraceColumn::Findings.name()) {
            return Some(findings_row(findings, &self.columns));
        }
        findings.warnings(self.request.spelling).into_iter().for_each(|warning| statement.warn(warning));
        None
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
        &["run", ROW]
    }

    fn rows_of_run(&self) -> usize {
        /// A guess, which puts a sample sheet on the build side of a join.
        const SCANS: usize = 1000;
        let traces = self.request.targets.len();
        if self.request.output.integration().is_some() { traces } else { traces.saturating_mul(SCANS) }
    }

    fn rows(self: Arc<Self>, reader: Reader, runs: Vec<Run>) -> BoxStream<'static, Result<RecordBatch>> {
        let findings = Arc::new(Mutex::new(Findings::default()));
        let statement = reader.io.statement.clone();
        let pipeline =
            Pipeline::new(Arc::clone(&self.request), Arc::clone(&self.columns), reader, Arc::clone(&findings));
        let at_end = async move { self.tell(&findings.lock().unwrap_or_else(PoisonError::into_inner), &statement) };
        match pipeline {
            Ok(pipeline) => pipeline.stream(runs).chain(stream::once(at_end).flat_map(stream::iter)).boxed(),
            Err(fault) => stream::iter([Err(fault)]).boxed(),
        }
    }
}
