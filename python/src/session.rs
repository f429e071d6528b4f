//! A session as a Python class.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::common::ScalarValue;
use datafusion_mzpeak::engine::{Answer, Engine, Parameters, Statement, Subject};
use datafusion_mzpeak::options::Spelling;
use datafusion_mzpeak::write::{
    Conversion, ConversionPlan, RunOutcome, StudyIndexOptions, build_indexes, build_study_index_with,
};
use datafusion_mzpeak::{Error, Location, Result, Sources, StorageOptions};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::frame::Frame;
use crate::options;
use crate::process_local::ProcessLocal;
use crate::runtime::{Threads, to_exception};
use crate::stream::import;

/// The header, role and unit of a target list's column.
type Column = (String, Option<&'static str>, Option<&'static str>);

/// `given` is the name of a file, or a table.
fn subject<T>(given: &Bound<PyAny>) -> PyResult<Subject<T>> {
    Ok(if let Ok(file) = given.extract() { Subject::File(file) } else { Subject::Batches(import(given)?.1) })
}

#[pyclass(frozen)]
pub struct Session(ProcessLocal<(Engine, Arc<Threads>)>);

impl Session {
    /// Does `work` as a statement of its own.
    fn run<T: Send, F>(&self, py: Python, work: impl FnOnce(Statement) -> F) -> PyResult<T>
    where
        F: Future<Output = Result<T>> + Send,
    {
        let (engine, threads) = self.0.get()?;
        let statement = engine.statement();
        threads.wait(py, &statement, work(statement.clone()))
    }

    fn frame<F>(&self, py: Python, plan: impl FnOnce(Statement) -> F) -> PyResult<Frame>
    where
        F: Future<Output = Result<Answer>> + Send,
    {
        Ok(Frame::new(self.run(py, plan)?, &self.0.get()?.1))
    }
}

#[pymethods]
impl Session {
    #[new]
    fn new(
        py: Python,
        sources: Vec<String>,
        storage_options: HashMap<String, String>,
        threads: Option<usize>,
        memory_limit: Option<usize>,
        skip_bad_sources: bool,
        shows_progress: bool,
    ) -> PyResult<Self> {
        let mut storage = StorageOptions::default();
        storage_options.iter().try_for_each(|(key, value)| storage.set(key, value)).map_err(to_exception)?;
        let builder = Engine::builder()
            .sources(sources)
            .storage(storage)
            .threads(threads)
            .memory_limit(memory_limit)
            .skip_bad_sources(skip_bad_sources)
            .spelling(Spelling::Keywords);
        let threads = Arc::new(Threads::new(builder.thread_count(), shows_progress)?);
        let session = Self(ProcessLocal::new((builder.build().map_err(to_exception)?, threads)));
        session.run(py, async |statement| statement.check_sources().await)?;
        Ok(session)
    }

    /// `params` is a table of one row.
    fn sql(&self, py: Python, query: &str, params: &Bound<PyAny>) -> PyResult<Frame> {
        let (schema, rows) = import(params)?;
        let mut parameters = Parameters::default();
        for (field, column) in schema.fields().iter().zip(rows[0].columns()) {
            parameters.set(field.name(), ScalarValue::try_from_array(column, 0).map_err(to_exception)?);
        }
        self.frame(py, async |statement| statement.sql(query, &parameters).await)
    }

    fn register(&self, name: &str, table: &Bound<PyAny>) -> PyResult<()> {
        let (schema, batches) = import(table)?;
        self.0.get()?.0.register(name, schema, batches).map_err(to_exception)
    }

    fn info(&self, py: Python) -> PyResult<Frame> {
        self.frame(py, async |statement| statement.info().await)
    }

    /// Of `sources`, or else of its own.
    fn check(&self, py: Python, sources: Option<Vec<String>>) -> PyResult<Frame> {
        self.frame(py, async |statement| Ok(statement.check(sources.map(Sources::new).transpose()?).await?.rows))
    }

    /// The targets, the program, the columns, and a description of those.
    fn targets(
        &self,
        py: Python,
        targets: &Bound<PyAny>,
        keywords: &Bound<PyDict>,
    ) -> PyResult<(Frame, Option<&'static str>, Vec<Column>, String)> {
        let (options, targets) = (options::read(keywords)?, subject(targets)?);
        let (list, rows) = self.run(py, async |statement| {
            let list = statement.targets(targets, &options).await?;
            let rows = statement.of_batch(list.to_batch()?)?;
            Ok((list, rows))
        })?;
        let columns = list.columns.iter().map(|column| (column.header.clone(), column.role, column.unit));
        Ok((Frame::new(rows, &self.0.get()?.1), list.program, columns.collect(), list.to_string()))
    }

    fn xic(&self, py: Python, targets: &Bound<PyAny>, keywords: &Bound<PyDict>) -> PyResult<Frame> {
        let (options, targets) = (options::read(keywords)?, subject(targets)?);
        self.frame(py, async |statement| statement.xic(targets, &options).await)
    }

    fn quantify(&self, py: Python, targets: &Bound<PyAny>, keywords: &Bound<PyDict>) -> PyResult<Frame> {
        let (options, targets) = (options::read(keywords)?, subject(targets)?);
        self.frame(py, async |statement| statement.quantify(targets, &options).await)
    }

    fn massql(&self, py: Python, query: &str) -> PyResult<Frame> {
        self.frame(py, async |statement| statement.massql(query))
    }

    fn search(&self, py: Python, spectra: &Bound<PyAny>, keywords: &Bound<PyDict>) -> PyResult<Frame> {
        let options = options::read(keywords)?;
        let spectra = if spectra.is_none() { Subject::Given(Vec::new()) } else { subject(spectra)? };
        self.frame(py, async |statement| statement.search(spectra, &options).await)
    }

    fn convert(
        &self,
        py: Python,
        source: &str,
        output: &str,
        force: bool,
        keywords: &Bound<PyDict>,
    ) -> PyResult<HashMap<&'static str, f64>> {
        let options = options::read(keywords)?;
        self.run(py, async |statement| {
            let (ctx, output) = (statement.session(), Location::parse(output)?);
            let plan = ConversionPlan::new(ctx, &[Location::parse(source)?], &output, None).await?;
            let is_batch = plan.is_batch();
            let (mut conversions, mut failures) = (Vec::new(), Vec::new());
            let report = |_: &Location, _: &Location, outcome| match outcome {
                RunOutcome::Converted(conversion) => conversions.push(conversion),
                RunOutcome::Failed(error) => failures.push(error.to_string()),
                _ => {}
            };
            let counts = plan.run(ctx, &options, force, statement.progress_line(), report).await?;
            if !failures.is_empty() {
                let summary = is_batch.then(|| format!("{output}: {counts}"));
                return Err(Error::Content(summary.into_iter().chain(failures).collect::<Vec<_>>().join("\n")));
            }
            let mut figures = figures_of(&conversions);
            if is_batch {
                figures.extend([("converted", counts.converted as f64), ("already_done", counts.already_done as f64)]);
            }
            Ok(figures)
        })
    }

    fn cache(&self, py: Python, clear: bool) -> PyResult<Frame> {
        self.frame(py, async |statement| Ok(if clear { statement.clear_cache()? } else { statement.cache()? }.rows))
    }

    fn index(&self, py: Python, sources: Vec<String>) -> PyResult<Vec<String>> {
        self.run(py, async |statement| {
            let (ctx, sources, mut written) = (statement.session(), Sources::new(&sources)?, Vec::new());
            build_indexes(ctx, &sources, statement.progress_line(), |index| written.push(index.location.to_string()))
                .await?;
            Ok(written)
        })
    }

    fn index_study(&self, py: Python, study: &str, force: bool, search: bool) -> PyResult<String> {
        let mut options = StudyIndexOptions::default();
        (options.starts_anew, options.omits_search) = (force, !search);
        self.run(py, async |statement| {
            let index = build_study_index_with(
                statement.session(),
                &Location::parse(study)?,
                &options,
                statement.progress_line(),
            )
            .await?;
            Ok(index.location.to_string())
        })
    }
}

/// The counts and sizes of all `conversions` together, and their largest errors.
fn figures_of(conversions: &[Conversion]) -> HashMap<&'static str, f64> {
    let sum = |count: fn(&Conversion) -> u64| conversions.iter().map(count).sum::<u64>() as f64;
    let largest = |error: fn(&Conversion) -> f64| conversions.iter().map(error).fold(0.0, f64::max);
    HashMap::from([
        ("spectra", sum(|done| done.summary.spectra)),
        ("chromatograms", sum(|done| done.summary.chromatograms)),
        ("points", sum(|done| done.summary.points)),
        ("size_bytes", sum(|done| done.output_bytes)),
        ("mz_error", largest(|done| done.summary.mz_error)),
        ("intensity_error", largest(|done| done.summary.intensity_error)),
    ])
}
