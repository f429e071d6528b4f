//! Tables to and from Python, through Arrow's C stream.

use std::ffi::CStr;
use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::ffi_stream::{ArrowArrayStreamReader, FFI_ArrowArrayStream};
use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::arrow::error::ArrowError;
use datafusion_mzpeak::engine::{Rows, Statement};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::MzPeakError;
use crate::process_local::ProcessLocal;
use crate::progress::ProgressLine;
use crate::runtime::{Threads, to_exception};

const CAPSULE_NAME: &CStr = c"arrow_array_stream";

/// The batches of anything that has `__arrow_c_stream__`. There is at least one, which tells the columns.
pub fn import(table: &Bound<PyAny>) -> PyResult<(SchemaRef, Vec<RecordBatch>)> {
    let capsule = table.call_method0("__arrow_c_stream__")?;
    let stream = capsule.cast::<PyCapsule>()?.pointer_checked(Some(CAPSULE_NAME))?;
    // SAFETY: a capsule of this name holds such a stream, and its owner expects it to be moved out.
    let reader = unsafe { ArrowArrayStreamReader::from_raw(stream.cast().as_ptr()) }.map_err(to_exception)?;
    let schema = reader.schema();
    let mut batches = reader.collect::<Result<Vec<_>, _>>().map_err(to_exception)?;
    if batches.is_empty() {
        batches.push(RecordBatch::new_empty(Arc::clone(&schema)));
    }
    Ok((schema, batches))
}

/// Holds the exception that ended a stream, of which the C interface carries only the text.
type Failure = Arc<Mutex<Option<PyErr>>>;

/// Batches that can be read once.
#[pyclass(frozen)]
pub struct Stream {
    exported: Mutex<Option<FFI_ArrowArrayStream>>,
    failure: Failure,
}

impl Stream {
    pub fn of_rows(rows: Rows, statement: Statement, threads: Arc<Threads>) -> Self {
        let (schema, failure) = (rows.schema(), Failure::default());
        let running = Running { rows: Some(rows), line: threads.progress_line(), statement, threads };
        let batches = Batches { running: ProcessLocal::new(running), failure: Arc::clone(&failure) };
        Self::new(RecordBatchIterator::new(batches, schema), failure)
    }

    pub fn empty(schema: SchemaRef) -> Self {
        Self::new(RecordBatchIterator::new([], schema), Failure::default())
    }

    fn new(reader: impl RecordBatchReader + Send + 'static, failure: Failure) -> Self {
        Self { exported: Mutex::new(Some(FFI_ArrowArrayStream::new(Box::new(reader)))), failure }
    }
}

#[pymethods]
impl Stream {
    /// The interface lets a stream pass over a schema that is asked for.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        let stream = self.exported.lock().unwrap_or_else(PoisonError::into_inner).take();
        PyCapsule::new_with_value(
            py,
            stream.ok_or_else(|| MzPeakError::new_err("the rows were read already"))?,
            CAPSULE_NAME,
        )
    }

    /// The exception that ended it, if one did.
    fn failure(&self) -> Option<PyErr> {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

struct Running {
    /// Out of its place while it is polled, so that an interrupt drops it and stops the query.
    rows: Option<Rows>,
    line: ProgressLine,
    statement: Statement,
    threads: Arc<Threads>,
}

impl Running {
    fn next(&mut self, py: Python) -> PyResult<Option<RecordBatch>> {
        let mut rows = self.rows.take().ok_or_else(|| MzPeakError::new_err("the query was stopped"))?;
        let batch = self.threads.wait_on_line(py, &self.statement, &mut self.line, rows.next());
        if !matches!(batch, Ok(Some(_))) {
            self.line.clear(py);
        }
        self.rows = batch.is_ok().then_some(rows);
        batch
    }
}

struct Batches {
    running: ProcessLocal<Running>,
    failure: Failure,
}

impl Iterator for Batches {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        Python::attach(|py| {
            let next = self.running.get_mut().and_then(|running| running.next(py));
            let as_text = |exception: PyErr| {
                let text = exception.to_string().replace('\0', " ");
                *self.failure.lock().unwrap_or_else(PoisonError::into_inner) = Some(exception);
                ArrowError::ExternalError(text.into())
            };
            next.map_err(as_text).transpose()
        })
    }
}
