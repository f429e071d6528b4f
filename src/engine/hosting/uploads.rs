//! The small tables that a client sends with its query.

use std::io::Write;
use std::sync::Arc;

use bytes::Bytes;
use datafusion::arrow::array::{ArrayData, RecordBatch};
use datafusion::error::DataFusionError;
use datafusion::prelude::SessionConfig;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use crate::base::error::{At, Error, Result, bad_usage, guard};
use crate::base::quantities::HumanBytes;
use crate::base::statement::StatementContext;
use crate::format::sheet::{TableFormat, read_table};
use crate::question::search::read_spectrum_table;
use crate::store::{Io, Location, RunFormat};

/// A file as it was sent. It is read as that of a `--table` is.
pub(crate) struct Upload {
    pub(crate) table: String,
    /// It tells the format, and is no path.
    pub(crate) file_name: String,
    pub(crate) content: Bytes,
}

pub(super) fn too_large(limit: usize) -> Error {
    let limit = HumanBytes(limit as u64);
    DataFusionError::ResourcesExhausted(format!("the tables of one request may take {limit} (--max-table-size)")).into()
}

/// Without the rest of any buffer that they are a slice of.
pub(super) fn size_of_rows(rows: &RecordBatch) -> usize {
    let size = |data: ArrayData| data.get_slice_memory_size().unwrap_or_else(|_| data.get_array_memory_size());
    rows.columns().iter().map(|column| size(column.to_data())).sum()
}

impl Upload {
    /// Under a name such as `list.csv` it is no table, but a file for the questions that take one.
    pub(super) fn stays_a_file(&self) -> bool {
        self.table.contains('.')
    }

    pub(super) fn as_file(&self, limit: usize) -> Result<Bytes> {
        if self.table.contains(['/', '\\', ':']) {
            bad_usage!("'{:.100}' is a path; send a file under a plain name, such as list.csv", self.table);
        }
        self.check(&Location::parse(&self.table)?, limit)?;
        Ok(self.content.clone())
    }

    fn check(&self, file: &Location, limit: usize) -> Result {
        if self.content.starts_with(&[0x1f, 0x8b]) {
            bad_usage!("{file}: it is gzipped; send it unpacked");
        }
        if TableFormat::of(&self.content, file) == TableFormat::Parquet {
            self.check_unpacked_size(limit).at(file)?;
        }
        Ok(())
    }

    pub(super) async fn read(&self, statement: &StatementContext, limit: usize) -> Result<RecordBatch> {
        let name = self.file_name.rsplit(['/', '\\']).next().filter(|name| !name.trim_matches('.').is_empty());
        let file = Location::parse(name.unwrap_or("table"))?;
        self.check(&file, limit)?;
        match RunFormat::split_name(file.file_name()) {
            Some((format, stem)) if format.is_peak_list() => {
                self.read_spectra(statement, &file, &file.file_name()[stem.len()..]).await
            }
            Some((format, _)) => bad_usage!("{file}: it is {}; send query spectra as MGF or MSP", format.name()),
            None => read_table(self.content.clone(), None, &file, statement).at(&file),
        }
    }

    /// A few bytes of Parquet can stand for any number of rows.
    fn check_unpacked_size(&self, limit: usize) -> Result {
        guard(|| {
            let mut size = 0;
            for rows in ParquetRecordBatchReaderBuilder::try_new(self.content.clone())?.with_batch_size(64).build()? {
                let rows = rows?;
                size += size_of_rows(&rows).max(rows.num_rows());
                if size > limit {
                    return Err(too_large(limit));
                }
            }
            Ok(())
        })
    }

    /// The readers of runs take files. Nothing of this one comes into the session's cache.
    async fn read_spectra(
        &self,
        statement: &StatementContext,
        file: &Location,
        extension: &str,
    ) -> Result<RecordBatch> {
        let mut copy = tempfile::Builder::new().prefix("mzpeak-upload-").suffix(extension).tempfile()?;
        copy.write_all(&self.content)?;
        let io = Io::new(&SessionConfig::new(), &Arc::default()).for_statement(statement.clone());
        read_spectrum_table(&io, &Location::parse(&copy.path().to_string_lossy())?.shown_as(file)).await
    }
}
