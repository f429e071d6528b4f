//! One Parquet member in a temporary file. Its columns may grow after it has begun.

use std::fs::File;
use std::io::Seek;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use datafusion::arrow::array::{RecordBatch, new_null_array};
use datafusion::arrow::datatypes::SchemaRef;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;

use crate::archive::{Pairing, conform};
use crate::base::error::Result;
use crate::write::settings::write_failure;

/// A Parquet writer that is opened by its first batch.
pub(super) struct MemberFile {
    scratch: PathBuf,
    group_bytes: usize,
    open: Option<(ArrowWriter<File>, SchemaRef)>,
}

impl MemberFile {
    pub(super) fn new(scratch: &Path, group_bytes: usize) -> Self {
        Self { scratch: scratch.to_owned(), group_bytes, open: None }
    }

    /// Appends `batch`. If it has more or wider columns than the last, the earlier rows are
    /// written again to match, which is rare and keeps every array in one column.
    pub(super) fn write(&mut self, batch: &RecordBatch, properties: impl FnOnce() -> WriterProperties) -> Result {
        let schema = batch.schema();
        if self.open.as_ref().is_none_or(|(_, current)| *current != schema) {
            self.begin_again(Arc::clone(&schema), properties(), |old| {
                let columns = schema.fields().iter().map(|field| match old.column_by_name(field.name()) {
                    Some(column) => conform(column, field.data_type(), Pairing::ByName),
                    None => Ok(new_null_array(field.data_type(), old.num_rows())),
                });
                Ok(RecordBatch::try_new(Arc::clone(&schema), columns.collect::<Result<_>>()?)?)
            })?;
        }
        self.append(batch)
    }

    /// Writes all rows so far again, as `change` makes them.
    pub(super) fn rewrite(
        &mut self,
        properties: WriterProperties,
        change: impl FnMut(RecordBatch) -> Result<RecordBatch>,
    ) -> Result {
        let Some((_, schema)) = &self.open else { return Ok(()) };
        self.begin_again(Arc::clone(schema), properties, change)
    }

    fn begin_again(
        &mut self,
        schema: SchemaRef,
        properties: WriterProperties,
        mut change: impl FnMut(RecordBatch) -> Result<RecordBatch>,
    ) -> Result {
        let file = tempfile::tempfile_in(&self.scratch)?;
        let writer = ArrowWriter::try_new(file, Arc::clone(&schema), Some(properties)).map_err(write_failure)?;
        let Some((earlier, _)) = self.open.replace((writer, schema)) else { return Ok(()) };
        let earlier = ParquetRecordBatchReaderBuilder::try_new(earlier.into_inner().map_err(write_failure)?)?;
        for batch in earlier.with_batch_size(256).build()? {
            self.append(&change(batch?)?)?;
        }
        Ok(())
    }

    fn append(&mut self, batch: &RecordBatch) -> Result {
        if let Some((writer, _)) = &mut self.open {
            writer.write(batch).map_err(write_failure)?;
            if writer.in_progress_size() >= self.group_bytes {
                writer.flush().map_err(write_failure)?;
            }
        }
        Ok(())
    }

    /// The finished file, from its start. At least one batch, maybe empty, must have been written.
    pub(super) fn finish(self, footer: Vec<(String, String)>) -> Result<File> {
        let Some((mut writer, _)) = self.open else {
            return Err(crate::Error::Usage("a member has no columns".to_owned()));
        };
        for (key, value) in footer {
            writer.append_key_value_metadata(KeyValue::new(key, value));
        }
        let mut file = writer.into_inner().map_err(write_failure)?;
        file.rewind()?;
        Ok(file)
    }
}
