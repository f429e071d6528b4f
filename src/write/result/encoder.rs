//! Turns batches into the bytes of a format.

use std::io::Write;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::arrow::ipc::writer::FileWriter;
use datafusion::arrow::json::writer::{ArrayWriter, LineDelimitedWriter};
use parquet::arrow::ArrowWriter;

use crate::base::error::{Error, Result};

/// Encoded bytes on their way out. Encoders write here, so that only one place meets a closed
/// pipe or a full disk.
#[derive(Clone, Default)]
pub(super) struct Pending(Arc<Mutex<Vec<u8>>>);

impl Pending {
    pub(super) fn bytes(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Write for Pending {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.bytes().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// A format cannot hold a value. That is no fault of any file, as the same errors are where they arise in reading.
pub(super) fn unwritable(cause: impl std::fmt::Display) -> Error {
    Error::Usage(cause.to_string())
}

/// Turns batches into the bytes of one format.
pub(super) trait Encoder: Send {
    fn encode(&mut self, batch: &RecordBatch) -> Result;
    fn end(&mut self) -> Result;
}

/// Gives an encoder the batches under other names.
pub(super) struct Renamed {
    pub(super) schema: SchemaRef,
    pub(super) encoder: Box<dyn Encoder>,
}

impl Encoder for Renamed {
    fn encode(&mut self, batch: &RecordBatch) -> Result {
        let renamed = RecordBatch::try_new(Arc::clone(&self.schema), batch.columns().to_vec());
        self.encoder.encode(&renamed.map_err(unwritable)?)
    }

    fn end(&mut self) -> Result {
        self.encoder.end()
    }
}

impl Encoder for ArrayWriter<Pending> {
    fn encode(&mut self, batch: &RecordBatch) -> Result {
        self.write(batch).map_err(unwritable)
    }

    fn end(&mut self) -> Result {
        self.finish().map_err(unwritable)?;
        Ok(self.get_mut().write_all(b"\n")?)
    }
}

impl Encoder for LineDelimitedWriter<Pending> {
    fn encode(&mut self, batch: &RecordBatch) -> Result {
        self.write(batch).map_err(unwritable)
    }

    fn end(&mut self) -> Result {
        self.finish().map_err(unwritable)
    }
}

impl Encoder for FileWriter<Pending> {
    fn encode(&mut self, batch: &RecordBatch) -> Result {
        self.write(batch).map_err(unwritable)
    }

    fn end(&mut self) -> Result {
        self.finish().map_err(unwritable)
    }
}

impl Encoder for ArrowWriter<Pending> {
    fn encode(&mut self, batch: &RecordBatch) -> Result {
        self.write(batch).map_err(unwritable)
    }

    fn end(&mut self) -> Result {
        self.finish().map(drop).map_err(unwritable)
    }
}
