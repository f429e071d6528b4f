//! A session as a Python class.

use std::collections::HashMap;
use std::sync::Arc;

use clap::ValueEnum;
use datafusion::common::ScalarValue;
use datafusion::dataframe::DataFrame;
use datafusion::datasource::MemTable;
use datafusion::prelude::SessionContext;
use datafusion_mzpeak::cli::{Subject, plan_statement};
use datafusion_mzpeak::spectra::{massql, search};
use datafusion_mzpeak::write::{Progress, WriteOptions, build_indexes, build_study_index, convert};
use datafusion_mzpeak::xic::{Integration, quantify, quantify_wide, xic};
use datafusion_mzpeak::{Error, Location, Result, Sources, StorageOptions};
use pyo3::prelude::*;

use crate::frame::Frame;
use crate::ipc::decode;
use crate::question::{Listing, Question};
use crate::runtime::{Threads, to_exception};
use crate::search::Search;

fn choice<T: ValueEnum>(name: &str, value: &str) -> Result<T> {
    T::from_str(value, true).map_err(|_| Error::Usage(format!("'{value}' is no encoding for {name}")))
}

/// The header, role and unit of a target list's column.
type Column = (String, Option<&'static str>, Option<&'static str>);

#[pyclass(frozen)]
pub struct Session {
    ctx: SessionContext,
    threads: Arc<Threads>,
}

impl Session {
    fn frame(
        &self,
        py: Python,
        plan: impl Future<Output = Result<(DataFrame, Option<Subject>)>> + Send,
    ) -> PyResult<Frame> {
        let (frame, subject) = self.threads.wait(py, plan)?;
        Ok(Frame { frame, subject, ctx: self.ctx.clone(), threads: Arc::clone(&self.threads) })
    }
}

#[pymethods]
impl Session {
    #[new]
    fn new(
        py: Python,
        sources: Vec<String>,
        storage: HashMap<String, String>,
        threads: usize,
        memory_limit: Option<usize>,
        skip_bad_sources: bool,
        shows_progress: bool,
    ) -> PyResult<Self> {
        let ctx =
            datafusion_mzpeak::cli::context(threads.max(1), memory_limit, skip_bad_sources).map_err(to_exception)?;
        let threads = Arc::new(Threads::new(threads.max(1), shows_progress)?);
        let open = async {
            let mut options = StorageOptions::default();
            storage.iter().try_for_each(|(key, value)| options.set(key, value))?;
            datafusion_mzpeak::set_storage_options(&ctx, &options)?;
            if sources.is_empty() { Ok(()) } else { datafusion_mzpeak::register_sources(&ctx, &sources).await }
        };
        threads.wait(py, open)?;
        Ok(Self { ctx, threads })
    }

    /// `params` is a table of one row.
    fn sql(&self, py: Python, query: &str, params: &[u8]) -> PyResult<Frame> {
        self.frame(py, async {
            let statements = datafusion_mzpeak::parse_sql(query, self.ctx.copied_config().options())?;
            let Ok([statement]) = <[_; 1]>::try_from(statements) else {
                return Err(Error::Usage("sql() takes a single statement".to_owned()));
            };
            let mut plan = plan_statement(&self.ctx, statement).await?;
            let (schema, rows) = decode(params)?;
            if let Some(row) = rows.first().filter(|row| row.num_columns() > 0) {
                let values = schema
                    .fields()
                    .iter()
                    .zip(row.columns())
                    .map(|(field, column)| Ok((field.name().clone(), ScalarValue::try_from_array(column, 0)?)));
                plan = plan.with_param_values(values.collect::<Result<HashMap<_, _>>>()?)?;
            }
            Ok((self.ctx.execute_logical_plan(plan).await?, None))
        })
    }

    fn register(&self, name: &str, table: &[u8]) -> PyResult<()> {
        let (schema, batches) = decode(table).map_err(to_exception)?;
        let table = MemTable::try_new(schema, vec![batches]).map_err(to_exception)?;
        self.ctx
            .deregister_table(name)
            .and_then(|_| self.ctx.register_table(name, Arc::new(table)))
            .map(drop)
            .map_err(to_exception)
    }

    /// The targets, the program, the columns, and a description of those.
    fn targets(&self, py: Python, listing: Listing) -> PyResult<(Frame, Option<&'static str>, Vec<Column>, String)> {
        let list = self.threads.wait(py, listing.read(&self.ctx))?;
        let rows = self.frame(py, async { Ok((self.ctx.read_batch(list.to_batch()?)?, None)) })?;
        let columns = list.columns.iter().map(|column| (column.header.clone(), column.role, column.unit));
        Ok((rows, list.program, columns.collect(), list.to_string()))
    }

    fn xic(&self, py: Python, question: Question) -> PyResult<Frame> {
        self.frame(py, async {
            let (targets, options) = (question.targets(&self.ctx).await?, question.options()?);
            Ok((xic(&self.ctx, &targets, &options).await?, Some(Subject::Traces(targets, options))))
        })
    }

    fn quantify(&self, py: Python, question: Question, integrate: &str, wide: Option<&str>) -> PyResult<Frame> {
        self.frame(py, async {
            let integration = Integration::from_str(integrate, true)
                .map_err(|_| Error::Usage(format!("integrate is 'peak' or 'range', not '{integrate}'")))?;
            let (targets, options) = (question.targets(&self.ctx).await?, question.options()?);
            let rows = match wide {
                Some(column) => quantify_wide(&self.ctx, &targets, &options, integration, column).await?,
                None => quantify(&self.ctx, &targets, &options, integration).await?,
            };
            Ok((rows, Some(Subject::Peaks(targets, options, integration))))
        })
    }

    fn massql(&self, py: Python, query: &str) -> PyResult<Frame> {
        self.frame(py, async { Ok((massql(&self.ctx, query)?, None)) })
    }

    fn search(&self, py: Python, question: Search) -> PyResult<Frame> {
        self.frame(py, async {
            let (spectra, options) = (question.spectra(&self.ctx).await?, question.options()?);
            Ok((search(&self.ctx, &spectra, &options)?, Some(Subject::Hits(spectra, options))))
        })
    }

    fn convert(
        &self,
        py: Python,
        paths: (String, String),
        encodings: (String, String),
        chunk_width: f64,
        strip_zeros: bool,
        force: bool,
    ) -> PyResult<HashMap<&'static str, f64>> {
        let line = Progress::default();
        let work = async {
            let mut options = WriteOptions::default();
            (options.mz, options.intensity) = (choice("mz", &encodings.0)?, choice("intensity", &encodings.1)?);
            (options.chunk_width, options.strip_zeros) = (chunk_width, strip_zeros);
            convert(&self.ctx, &Location::parse(&paths.0)?, &Location::parse(&paths.1)?, &options, force, &line).await
        };
        let done = self.threads.wait_showing(py, || line.get(), work)?;
        let summary = &done.summary;
        let counts = [
            ("spectra", summary.spectra),
            ("chromatograms", summary.chromatograms),
            ("points", summary.points),
            ("size_bytes", done.output_bytes),
        ];
        let errors = [("mz_error", summary.mz_error), ("intensity_error", summary.intensity_error)];
        Ok(counts.into_iter().map(|(name, count)| (name, count as f64)).chain(errors).collect())
    }

    fn index(&self, py: Python, sources: Vec<String>) -> PyResult<Vec<String>> {
        let mut written = Vec::new();
        let line = Progress::default();
        let work = async {
            build_indexes(&self.ctx, &Sources::new(&sources)?, &line, |index| written.push(index.location.to_string()))
                .await
        };
        self.threads.wait_showing(py, || line.get(), work)?;
        Ok(written)
    }

    fn index_study(&self, py: Python, study: &str, force: bool) -> PyResult<String> {
        let line = Progress::default();
        let work = async { build_study_index(&self.ctx, &Location::parse(study)?, force, &line).await };
        Ok(self.threads.wait_showing(py, || line.get(), work)?.location.to_string())
    }
}
