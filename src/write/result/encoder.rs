//! Turns batches into the bytes of a format.

use std::io::Write;
use std::sync::{Arc, Mutex, PoisonError};

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::ipc::writer::FileWriter;
use datafusion::arrow::json::writer::{JsonFormat, Writer as JsonWriter};
use parquet::arrow::ArrowWriter;

use crate::cli::failure::Outcome;

/// Encoded bytes on their way out. Encoders write here, so that only one place meets a closed
/// pipe or a full disk.
#[derive(Clone, Default)]
pub(crate) struct Pending(pub(crate) Arc<Mutex<Vec<u8>>>);

impl Write for Pending {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// Turns batches into the bytes of one format.
pub(crate) trait Encoder {
    fn encode(&mut self, batch: &RecordBatch) -> Outcome;
    fn end(&mut self) -> Outcome;
}

impl<F: JsonFormat> Encoder for JsonWriter<Pending, F> {
    fn encode(&mut self, batch: &RecordBatch) -> Outcome {
        Ok(self.write(batch)?)
    }

    fn end(&mut self) -> Outcome {
        Ok(self.finish()?)
    }
}

impl Encoder for FileWriter<Pending> {
    fn encode(&mut self, batch: &RecordBatch) -> Outcome {
        Ok(self.write(batch)?)
    }

    fn end(&mut self) -> Outcome {
        Ok(self.finish()?)
    }
}

impl Encoder for ArrowWriter<Pending> {
    fn encode(&mut self, batch: &RecordBatch) -> Outcome {
        Ok(self.write(batch)?)
    }

    fn end(&mut self) -> Outcome {
        Ok(self.finish().map(drop)?)
    }
}
