//! A session, a planned query and a running one, as Python classes.

use std::collections::HashMap;
use std::sync::Arc;

use clap::ValueEnum;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::ScalarValue;
use datafusion::dataframe::DataFrame;
use datafusion::datasource::MemTable;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::SessionContext;
use datafusion_mzpeak::spectra::{massql, search};
use datafusion_mzpeak::write::{Progress, WriteOptions, build_indexes, build_study_index, convert, export_spectra};
use datafusion_mzpeak::xic::{Integration, quantify, quantify_wide, xic};
use datafusion_mzpeak::{Error, Location, Result, Sources, StorageOptions};
use futures::TryStreamExt;
use pyo3::prelude::*;

use crate::ipc::{decode, encode};
use crate::question::Question;
use crate::runtime::{Threads, to_exception};
use crate::search::Search;

fn choice<T: ValueEnum>(name: &str, value: &str) -> Result<T> {
    T::from_str(value, true).map_err(|_| Error::Usage(format!("'{value}' is no encoding for {name}")))
}

#[pyclass(frozen)]
pub struct Session {
    ctx: SessionContext,
    threads: Arc<Threads>,
}

impl Session {
    fn frame(&self, py: Python, plan: impl Future<Output = Result<DataFrame>> + Send) -> PyResult<Frame> {
        Ok(Frame { frame: self.threads.wait(py, plan)?, ctx: self.ctx.clone(), threads: Arc::clone(&self.threads) })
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
    ) -> PyResult<Self> {
        let ctx =
            datafusion_mzpeak::cli::context(threads.max(1), memory_limit, skip_bad_sources).map_err(to_exception)?;
        let threads = Arc::new(Threads::new(threads.max(1))?);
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
            let mut plan = self.ctx.state().create_logical_plan(&datafusion_mzpeak::prepare_sql(query)?).await?;
            let (schema, rows) = decode(params)?;
            if let Some(row) = rows.first().filter(|row| row.num_columns() > 0) {
                let values = schema
                    .fields()
                    .iter()
                    .zip(row.columns())
                    .map(|(field, column)| Ok((field.name().clone(), ScalarValue::try_from_array(column, 0)?)));
                plan = plan.with_param_values(values.collect::<Result<HashMap<_, _>>>()?)?;
            }
            Ok(self.ctx.execute_logical_plan(plan).await?)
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

    fn xic(&self, py: Python, question: Question) -> PyResult<Frame> {
        self.frame(py, async { xic(&self.ctx, &question.targets(&self.ctx).await?, &question.options()?).await })
    }

    fn quantify(&self, py: Python, question: Question, integrate: &str, wide: Option<&str>) -> PyResult<Frame> {
        self.frame(py, async {
            let integration = Integration::from_str(integrate, true)
                .map_err(|_| Error::Usage(format!("integrate is 'peak' or 'range', not '{integrate}'")))?;
            let targets = question.targets(&self.ctx).await?;
            match wide {
                Some(column) => quantify_wide(&self.ctx, &targets, &question.options()?, integration, column).await,
                None => quantify(&self.ctx, &targets, &question.options()?, integration).await,
            }
        })
    }

    fn massql(&self, py: Python, query: &str) -> PyResult<Frame> {
        self.frame(py, async { massql(&self.ctx, query) })
    }

    fn search(&self, py: Python, question: Search) -> PyResult<Frame> {
        self.frame(py, async { search(&self.ctx, &question.spectra(&self.ctx).await?, &question.options()?) })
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
        let work = async {
            let mut options = WriteOptions::default();
            (options.mz, options.intensity) = (choice("mz", &encodings.0)?, choice("intensity", &encodings.1)?);
            (options.chunk_width, options.strip_zeros) = (chunk_width, strip_zeros);
            convert(
                &self.ctx,
                &Location::parse(&paths.0)?,
                &Location::parse(&paths.1)?,
                &options,
                force,
                &Progress::default(),
            )
            .await
        };
        let done = self.threads.wait(py, work)?;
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
        let work = async {
            build_indexes(&self.ctx, &Sources::new(&sources)?, &Progress::default(), |index| {
                written.push(index.location.to_string())
            })
            .await
        };
        self.threads.wait(py, work)?;
        Ok(written)
    }

    fn index_study(&self, py: Python, study: &str, force: bool) -> PyResult<String> {
        let work = async { build_study_index(&self.ctx, &Location::parse(study)?, force, &Progress::default()).await };
        Ok(self.threads.wait(py, work)?.location.to_string())
    }
}

#[pyclass(frozen)]
pub struct Frame {
    frame: DataFrame,
    ctx: SessionContext,
    threads: Arc<Threads>,
}

#[pymethods]
impl Frame {
    fn export(&self, py: Python, output: &str, force: bool) -> PyResult<u64> {
        self.threads
            .wait(py, async { export_spectra(&self.ctx, self.frame.clone(), &Location::parse(output)?, force).await })
    }

    /// Runs the query, or its first `limit` rows.
    fn start(&self, py: Python, limit: Option<usize>) -> PyResult<Stream> {
        let start = async {
            // EXPLAIN must stay the root of its plan.
            let is_query = !matches!(self.frame.logical_plan(), LogicalPlan::Explain(_) | LogicalPlan::Analyze(_));
            let frame =
                if limit.is_some() && is_query { self.frame.clone().limit(0, limit)? } else { self.frame.clone() };
            Ok(frame.execute_stream().await?)
        };
        let batches = self.threads.wait(py, start)?;
        Ok(Stream { schema: batches.schema(), batches: Some(batches).into(), threads: Arc::clone(&self.threads) })
    }
}

#[pyclass(frozen)]
pub struct Stream {
    schema: SchemaRef,
    batches: tokio::sync::Mutex<Option<SendableRecordBatchStream>>,
    threads: Arc<Threads>,
}

#[pymethods]
impl Stream {
    fn schema(&self) -> PyResult<Vec<u8>> {
        encode(&self.schema, None).map_err(to_exception)
    }

    fn next(&self, py: Python) -> PyResult<Option<Vec<u8>>> {
        self.threads.wait(py, async {
            // The stream is out of its place while it is polled, so that an interrupt drops it and stops the query.
            let mut place = self.batches.lock().await;
            let mut batches = place.take().ok_or_else(|| Error::Usage("the query was stopped".to_owned()))?;
            let batch = batches.try_next().await?;
            *place = Some(batches);
            batch.map(|batch| encode(&self.schema, Some(&batch))).transpose()
        })
    }
}
