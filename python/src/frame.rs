//! A planned result as a Python class.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use datafusion_mzpeak::engine::{Answer, OutputOptions};
use datafusion_mzpeak::write::{export_spectra, export_spectra_by_run};
use datafusion_mzpeak::{Location, Result};
use pyo3::prelude::*;

use crate::process_local::ProcessLocal;
use crate::runtime::Threads;
use crate::stream::Stream;

#[pyclass(frozen)]
pub struct Frame(ProcessLocal<Planned>);

struct Planned {
    /// The next to run. The first belongs to the statement that planned it, and each later one is a new statement.
    answer: Mutex<Answer>,
    threads: Arc<Threads>,
}

impl Planned {
    fn answer(&self) -> MutexGuard<'_, Answer> {
        self.answer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// So a result that has run holds no snapshot.
    fn take_answer(&self) -> Answer {
        let mut answer = self.answer();
        let next = answer.again();
        std::mem::replace(&mut answer, next)
    }
}

impl Frame {
    pub fn new(answer: Answer, threads: &Arc<Threads>) -> Self {
        Self(ProcessLocal::new(Planned { answer: Mutex::new(answer), threads: Arc::clone(threads) }))
    }

    /// Runs it once more.
    fn run<T: Send, F>(&self, py: Python, work: impl FnOnce(Answer) -> F) -> PyResult<T>
    where
        F: Future<Output = Result<T>> + Send,
    {
        let planned = self.0.get()?;
        let answer = planned.take_answer();
        planned.threads.wait(py, &answer.statement().clone(), work(answer))
    }
}

#[pymethods]
impl Frame {
    /// A stream with its columns and no rows.
    fn schema(&self, py: Python) -> PyResult<Stream> {
        let planned = self.0.get()?;
        let answer = planned.answer().clone();
        Ok(Stream::empty(planned.threads.wait(py, answer.statement(), async { answer.schema() })?))
    }

    /// Its rows, or the first `limit` of them.
    fn start(&self, py: Python, limit: Option<usize>) -> PyResult<Stream> {
        let threads = Arc::clone(&self.0.get()?.threads);
        self.run(py, async |answer| {
            let answer = if let Some(count) = limit { answer.limit(count)? } else { answer };
            Ok(Stream::of_rows(answer.rows().await?, answer.statement().clone(), threads))
        })
    }

    fn svg(&self, py: Python) -> PyResult<String> {
        self.run(py, async |answer| answer.svg().await)
    }

    /// Returns the number of rows.
    fn write(&self, py: Python, output: &str, format: Option<&str>, raw_text: bool, force: bool) -> PyResult<u64> {
        self.run(py, async |answer| {
            let mut options = OutputOptions::default();
            (options.format, options.raw_text, options.replaces) =
                (format.map(str::parse).transpose()?, raw_text, force);
            Ok(answer.write(output, options).await?.rows)
        })
    }

    /// Returns the number of spectra. With a `format`, `output` is a folder.
    fn export(&self, py: Python, output: &str, format: Option<&str>, force: bool) -> PyResult<u64> {
        self.run(py, async |answer| {
            let statement = answer.statement().clone();
            statement.progress_line().set(|| format!("writing {output}"));
            let (ctx, rows, output) = (statement.session(), answer.into_frame(), Location::parse(output)?);
            match format {
                Some(format) => export_spectra_by_run(ctx, rows, &output, format.parse()?, force).await,
                None => export_spectra(ctx, rows, &output, force).await,
            }
        })
    }
}
