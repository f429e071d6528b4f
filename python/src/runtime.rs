//! Waits for a statement's work without the GIL, stops it on Ctrl-C, and passes on its warnings.

use std::ffi::CString;
use std::time::Duration;

use datafusion_mzpeak::Error;
use datafusion_mzpeak::engine::{PLANNING_STACK_BYTES, Statement, runtime};
use pyo3::exceptions::PyUserWarning;
use pyo3::prelude::*;
use tokio::runtime::Runtime;

use crate::MzPeakError;
use crate::progress::ProgressLine;

/// The threads of one connection.
pub struct Threads {
    runtime: Option<Runtime>,
    shows_progress: bool,
}

impl Threads {
    pub fn new(count: usize, shows_progress: bool) -> PyResult<Self> {
        Ok(Self { runtime: Some(runtime(count)?), shows_progress })
    }

    pub fn progress_line(&self) -> ProgressLine {
        ProgressLine::new(self.shows_progress)
    }

    pub fn wait<T: Send>(
        &self,
        py: Python,
        statement: &Statement,
        work: impl Future<Output = Result<T, Error>> + Send,
    ) -> PyResult<T> {
        let mut line = self.progress_line();
        let outcome = self.wait_on_line(py, statement, &mut line, work);
        line.clear(py);
        outcome
    }

    /// For one step of work whose `line` stays between steps.
    pub fn wait_on_line<T: Send>(
        &self,
        py: Python,
        statement: &Statement,
        line: &mut ProgressLine,
        work: impl Future<Output = Result<T, Error>> + Send,
    ) -> PyResult<T> {
        let runtime = self.runtime.as_ref().ok_or_else(|| MzPeakError::new_err("the connection is closed"))?;
        let mut work = Box::pin(work);
        let outcome = loop {
            py.check_signals()?;
            line.update(py, || statement.progress());
            let step = || runtime.block_on(async { tokio::time::timeout(Duration::from_millis(50), &mut work).await });
            // Queries are planned on the caller's thread, whose own stack may be small.
            let outcome = py.detach(|| stacker::grow(PLANNING_STACK_BYTES, step));
            statement.take_notices().iter().for_each(|notice| line.say(py, notice));
            if let Ok(outcome) = outcome {
                break outcome;
            }
        };
        for warning in statement.take_warnings() {
            PyErr::warn(py, &py.get_type::<PyUserWarning>(), &CString::new(warning.replace('\0', " "))?, 2)?;
        }
        outcome.map_err(to_exception)
    }
}

impl Drop for Threads {
    /// Does not wait, since the GIL is held.
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

pub fn to_exception(error: impl Into<Error>) -> PyErr {
    MzPeakError::new_err(error.into().to_string())
}
