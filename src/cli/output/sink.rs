//! Where a result goes: standard output, a file or an object.

use std::io::{IsTerminal, Write};
use std::sync::PoisonError;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;

use super::encoder::{Encoder, Pending};
use super::format::Format;
use crate::Location;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::progress;
use crate::cli::session::Session;
use crate::write::Destination;

/// A file goes to the disk after every so many bytes, while more rows are made.
const SYNC_BYTES: usize = 2 << 20;

/// One result being written.
pub struct Output {
    format: Format,
    encoder: Box<dyn Encoder>,
    pending: Pending,
    sink: Box<dyn Write>,
    name: String,
    destination: Option<Destination>,
    unsynced_bytes: usize,
    /// Whether to go on when the reader of a pipe has left, since a plot is still wanted.
    pub outlives_reader: bool,
}

impl Output {
    /// Only a result that `is_final` goes to the files that the options name.
    pub async fn begin(session: &Session, schema: SchemaRef, is_final: bool) -> Outcome<Self> {
        let common = &session.common;
        let file = common.output.as_deref().filter(|file| is_final && *file != "-").map(Location::parse).transpose()?;
        let is_binary = |format: &Format| matches!(format, Format::Parquet | Format::Arrow);
        let Some(file) = file else {
            let format = common.format.filter(|format| is_final || !is_binary(format)).unwrap_or(Format::Table);
            if is_binary(&format) && std::io::stdout().is_terminal() {
                return Err(Failure::Message("that format is not for a terminal; give -o FILE".to_owned()));
            }
            return Self::new(
                session,
                format,
                &schema,
                Box::new(std::io::stdout()),
                "standard output".to_owned(),
                None,
            );
        };
        session.refuse_to_overwrite_input(&file)?;
        let format = common.format.map_or_else(|| Format::of_file(&file), Ok)?;
        // A pipe or a device is written to, not replaced.
        if let Some(path) = file.local_path().filter(|path| {
            path.starts_with("/dev/stdout") || path.metadata().is_ok_and(|kind| !kind.is_file() && !kind.is_dir())
        }) {
            let device = std::fs::OpenOptions::new()
                .append(true)
                .open(path)
                .map_err(|error| Failure::from(error).in_file(&file))?;
            return Self::new(session, format, &schema, Box::new(device), file.to_string(), None);
        }
        let destination = Destination::create(&session.ctx, &file, true).await?;
        Self::new(session, format, &schema, Box::new(destination.file()?), file.to_string(), Some(destination))
    }

    fn new(
        session: &Session,
        format: Format,
        schema: &SchemaRef,
        sink: Box<dyn Write>,
        name: String,
        destination: Option<Destination>,
    ) -> Outcome<Self> {
        let pending = Pending::default();
        Ok(Self {
            format,
            encoder: format.encoder(schema, pending.clone(), session.common.raw_text)?,
            pending,
            sink,
            name,
            destination,
            unsynced_bytes: 0,
            outlives_reader: false,
        })
    }

    pub fn write(&mut self, batch: &RecordBatch) -> Outcome {
        self.encoder.encode(batch)?;
        self.send()
    }

    fn send(&mut self) -> Outcome {
        let mut bytes = self.pending.0.lock().unwrap_or_else(PoisonError::into_inner);
        let sent = progress::clear_for(|| self.sink.write_all(&bytes).and_then(|()| self.sink.flush()));
        self.unsynced_bytes += bytes.len();
        bytes.clear();
        if let Some(destination) = self.destination.as_mut().filter(|_| self.unsynced_bytes > SYNC_BYTES) {
            destination.sync_early()?;
            self.unsynced_bytes = 0;
        }
        match sent.map_err(Failure::from) {
            Err(Failure::ClosedPipe) if self.outlives_reader => Ok(()),
            sent => sent.map_err(|failure| failure.in_file(&self.name)),
        }
    }

    pub async fn finish(mut self, session: &Session) -> Outcome {
        self.encoder.end()?;
        if self.format == Format::Json {
            self.pending.write_all(b"\n")?;
        }
        self.send()?;
        if let Some(destination) = self.destination {
            // The scan may have opened more since the output began.
            session.refuse_to_overwrite_input(destination.location())?;
            destination.publish().await?;
        }
        Ok(())
    }
}
