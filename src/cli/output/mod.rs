//! Where a result goes, and in which format.

mod delimited;
mod table;

use std::io::{IsTerminal, Write};
use std::sync::{Arc, Mutex, PoisonError};

use super::failure::{Failure, Outcome};
use super::plot::Plot;
use super::progress;
use super::session::Session;
use crate::Location;
use crate::write::Destination;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::arrow::ipc::writer::FileWriter;
use datafusion::arrow::json::writer::{JsonArray, JsonFormat, LineDelimited, Writer as JsonWriter, WriterBuilder};
use parquet::arrow::ArrowWriter;
use parquet::basic::{Compression, ZstdLevel};
use parquet::file::properties::WriterProperties;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Tsv,
    Json,
    Ndjson,
    Parquet,
    Arrow,
}

impl Format {
    fn of_file(location: &Location) -> Outcome<Self> {
        Ok(match location.file_name().rsplit('.').next().unwrap_or_default().to_ascii_lowercase().as_str() {
            "txt" => Self::Table,
            "csv" => Self::Csv,
            "tsv" | "tab" => Self::Tsv,
            "json" => Self::Json,
            "ndjson" | "jsonl" => Self::Ndjson,
            "parquet" => Self::Parquet,
            "arrow" | "feather" => Self::Arrow,
            _ => {
                let known = ".csv, .tsv, .json, .ndjson, .parquet, .arrow or .txt";
                return Err(Failure::Message(format!(
                    "{location}: its extension names no format; use {known}, or give --format"
                )));
            }
        })
    }

    fn encoder(self, schema: &SchemaRef, out: Pending, raw_text: bool) -> Outcome<Box<dyn Encoder>> {
        let json = WriterBuilder::new().with_explicit_nulls(true);
        Ok(match self {
            Self::Table => Box::new(table::Table::new(schema, out)),
            Self::Csv => Box::new(delimited::Delimited::new(schema, out, b',', raw_text)?),
            Self::Tsv => Box::new(delimited::Delimited::new(schema, out, b'\t', raw_text)?),
            Self::Json => Box::new(json.build::<_, JsonArray>(out)),
            Self::Ndjson => Box::new(json.build::<_, LineDelimited>(out)),
            Self::Arrow => Box::new(FileWriter::try_new(out, schema)?),
            Self::Parquet => {
                let properties =
                    WriterProperties::builder().set_compression(Compression::ZSTD(ZstdLevel::default())).build();
                Box::new(ArrowWriter::try_new(out, Arc::clone(schema), Some(properties))?)
            }
        })
    }
}

/// Encoded bytes on their way out. Encoders write here, so that only one place meets a closed
/// pipe or a full disk.
#[derive(Clone, Default)]
struct Pending(Arc<Mutex<Vec<u8>>>);

impl Write for Pending {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

trait Encoder {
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

/// One result being written.
pub struct Output {
    format: Format,
    encoder: Box<dyn Encoder>,
    pending: Pending,
    sink: Box<dyn Write>,
    name: String,
    destination: Option<Destination>,
    plot: Option<Plot>,
}

impl Output {
    /// Only a result that `is_final` goes to the files that the options name.
    pub async fn begin(session: &Session, schema: SchemaRef, is_final: bool) -> Outcome<Self> {
        let plot = match session.common.plot.as_deref().filter(|_| is_final) {
            Some(file) => Some(Plot::begin(session, file, &schema).await?),
            None => None,
        };
        Ok(Self { plot, ..Self::open(session, schema, is_final).await? })
    }

    async fn open(session: &Session, schema: SchemaRef, is_final: bool) -> Outcome<Self> {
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
            plot: None,
        })
    }

    pub fn write(&mut self, batch: &RecordBatch) -> Outcome {
        self.plot.as_mut().map(|plot| plot.add(batch)).transpose()?;
        self.encoder.encode(batch)?;
        self.send()
    }

    fn send(&mut self) -> Outcome {
        let mut bytes = self.pending.0.lock().unwrap_or_else(PoisonError::into_inner);
        let sent = progress::clear_for(|| self.sink.write_all(&bytes).and_then(|()| self.sink.flush()));
        bytes.clear();
        match sent.map_err(Failure::from) {
            // The plot is still wanted when the reader of the rows has left.
            Err(Failure::ClosedPipe) if self.plot.is_some() => Ok(()),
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
        if let Some(plot) = self.plot {
            plot.finish().await?;
        }
        Ok(())
    }
}
