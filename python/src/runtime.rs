//! Waits for asynchronous work without the GIL, stops it on Ctrl-C, and passes on its warnings.

use std::ffi::CString;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use datafusion_mzpeak::Error;
use pyo3::exceptions::PyUserWarning;
use pyo3::prelude::*;
use tokio::runtime::Runtime;

use crate::MzPeakError;
use crate::progress::ProgressLine;

static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

struct Collector;

impl log::Log for Collector {
    fn enabled(&self, metadata: &log::Metadata) -> bool {
        metadata.level() <= log::Level::Warn && metadata.target().starts_with("datafusion_mzpeak")
    }

    fn log(&self, record: &log::Record) {
        if self.enabled(record.metadata()) {
            WARNINGS.lock().unwrap_or_else(PoisonError::into_inner).push(record.args().to_string());
        }
    }

    fn flush(&self) {}
}

/// The threads of one connection.
pub struct Threads {
    runtime: Option<Runtime>,
    shows_progress: bool,
}

impl Threads {
    pub fn new(count: usize, shows_progress: bool) -> PyResult<Self> {
        if log::set_logger(&Collector).is_ok() {
            log::set_max_level(log::LevelFilter::Warn);
        }
        let runtime = datafusion_mzpeak::cli::runtime(count)?;
        Ok(Self { runtime: Some(runtime), shows_progress })
    }

    pub fn progress_line(&self) -> ProgressLine {
        ProgressLine::new(self.shows_progress)
    }

    pub fn wait<T: Send>(&self, py: Python, work: impl Future<Output = Result<T, Error>> + Send) -> PyResult<T> {
        self.wait_showing(py, || "working".to_owned(), work)
    }

    pub fn wait_showing<T: Send>(
        &self,
        py: Python,
        status: impl Fn() -> String,
        work: impl Future<Output = Result<T, Error>> + Send,
    ) -> PyResult<T> {
        let mut line = self.progress_line();
        let outcome = self.wait_on_line(py, &mut line, status, work);
        line.clear(py);
        outcome
    }

    /// For one step of work whose `line` stays between steps.
    pub fn wait_on_line<T: Send>(
        &self,
        py: Python,
        line: &mut ProgressLine,
        status: impl Fn() -> String,
        work: impl Future<Output = Result<T, Error>> + Send,
    ) -> PyResult<T> {
        let runtime = self.runtime.as_ref().ok_or_else(|| MzPeakError::new_err("the connection is closed"))?;
        let mut work = Box::pin(work);
        let outcome = loop {
            py.check_signals()?;
            line.update(py, &status);
            let step = || runtime.block_on(async { tokio::time::timeout(Duration::from_millis(50), &mut work).await });
            // Queries are planned on the caller's thread, whose own stack may be small.
            if let Ok(outcome) = py.detach(|| stacker::grow(datafusion_mzpeak::cli::PLANNING_STACK_BYTES, step)) {
                break outcome;
            }
        };
        let warnings = std::mem::take(&mut *WARNINGS.lock().unwrap_or_else(PoisonError::into_inner));
        for warning in warnings {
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
