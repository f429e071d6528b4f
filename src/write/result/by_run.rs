//! The rows of a result, sorted into a file for each run.

use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io::Write;

use datafusion::arrow::array::{AsArray, RecordBatch, UInt32Array};
use datafusion::arrow::compute::{cast, take_record_batch};
use datafusion::arrow::datatypes::{DataType, SchemaRef};
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::SessionContext;
use tempfile::TempDir;

use super::encoder::Pending;
use super::format::{Encoding, Format, OutputOptions};
use crate::base::error::{At, Result, bad_usage};
use crate::session::inputs::Inputs;
use crate::store::Location;
use crate::write::{Destination, files_of_runs};

/// What has been encoded waits in temporary files, of which only one is open at a time. A study may have thousands.
pub(super) struct RowsByRun {
    folder: Location,
    format: Format,
    schema: SchemaRef,
    options: OutputOptions,
    scratch: TempDir,
    runs: BTreeMap<String, RunRows>,
}

struct RunRows {
    encoding: Encoding,
    pending: Pending,
    /// The name of its temporary file.
    number: usize,
}

impl RowsByRun {
    pub(super) fn new(folder: Location, format: Format, schema: &SchemaRef, options: OutputOptions) -> Result<Self> {
        if schema.index_of("run").is_err() {
            bad_usage!("{folder}: a folder gets a file for each run, so the result needs a column run");
        }
        let scratch = tempfile::Builder::new().prefix("mzpeak-").tempdir()?;
        Ok(Self { folder, format, schema: schema.clone(), options, scratch, runs: BTreeMap::new() })
    }

    /// Rows whose run is NULL get a file of that name.
    pub(super) fn add(&mut self, batch: &RecordBatch) -> Result {
        let names = cast(&batch["run"], &DataType::Utf8)?;
        let mut rows_of_run: BTreeMap<&str, Vec<u32>> = BTreeMap::new();
        for (row, name) in names.as_string::<i32>().iter().enumerate() {
            rows_of_run.entry(name.unwrap_or("NULL")).or_default().push(row as u32);
        }
        for (name, rows) in rows_of_run {
            if !self.runs.contains_key(name) {
                let pending = Pending::default();
                let encoding = Encoding::new(self.format, &self.schema, pending.clone(), self.options.raw_text)?;
                self.runs.insert(name.to_owned(), RunRows { encoding, pending, number: self.runs.len() });
            }
            if let Some(run) = self.runs.get_mut(name) {
                run.encoding.add(&take_record_batch(batch, &UInt32Array::from(rows))?)?;
                run.spill(&self.scratch)?;
            }
        }
        Ok(())
    }

    /// Returns how many files there are.
    pub(super) async fn finish(self, ctx: &SessionContext, plan: &LogicalPlan) -> Result<u64> {
        let inputs = Inputs::of_result(&ctx.state(), plan);
        let names: Vec<&str> = self.runs.keys().map(String::as_str).collect();
        let files = files_of_runs(&self.folder, names.into_iter(), self.format.extension(), &inputs).await?;
        for (mut run, file) in self.runs.into_values().zip(&files) {
            if let Encoding::Rows(encoder) = &mut run.encoding {
                encoder.end()?;
            }
            run.spill(&self.scratch)?;
            let destination = Destination::create(ctx, file, self.options.replaces).await?;
            let mut rows = File::open(self.scratch.path().join(run.number.to_string()))?;
            std::io::copy(&mut rows, &mut destination.file()?).at(file)?;
            destination.publish().await?;
        }
        Ok(files.len() as u64)
    }
}

impl RunRows {
    fn spill(&self, scratch: &TempDir) -> Result {
        let bytes = std::mem::take(&mut *self.pending.bytes());
        let mut file =
            OpenOptions::new().create(true).append(true).open(scratch.path().join(self.number.to_string()))?;
        Ok(file.write_all(&bytes)?)
    }
}
