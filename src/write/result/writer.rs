//! Writes a result to a stream, to a file or an object, or to a folder with a file for each run.

use std::io::{ErrorKind, Write};

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::SessionContext;

use super::by_run::RowsByRun;
use super::encoder::Pending;
use super::format::{Encoding, Format, OutputOptions};
use crate::base::error::{At, Error, Result, bad_usage};
use crate::session::inputs::Inputs;
use crate::store::{Io, Location};
use crate::write::{Destination, Export, Hits, Progress, SpectrumFormat, write_by_run, write_spectra};

/// A file goes to the disk after every so many bytes, while more rows are made.
const SYNC_BYTES: usize = 2 << 20;

/// What was written of a result.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Written {
    /// Where to.
    pub name: String,
    /// The rows of the result.
    pub rows: u64,
    /// For MGF and mzML, the spectra that those named.
    pub spectra: Option<u64>,
    /// For a folder, its new files.
    pub files: Option<u64>,
}

/// One result being written.
pub(crate) struct ResultWriter {
    /// Within the result's statement.
    ctx: SessionContext,
    /// That the rows come from.
    plan: LogicalPlan,
    output: Output,
    written: Written,
}

enum Output {
    One(Encoding, Sink),
    SpectraByRun { folder: Location, format: SpectrumFormat, hits: Hits, replaces: bool },
    RowsByRun(RowsByRun),
}

impl ResultWriter {
    fn new(ctx: &SessionContext, plan: &LogicalPlan, name: String, output: Output) -> Self {
        let written = Written { name, rows: 0, spectra: None, files: None };
        Self { ctx: ctx.clone(), plan: plan.clone(), output, written }
    }

    /// To a path or URL. One that ends in a slash is a folder.
    pub(crate) async fn to_location(
        ctx: &SessionContext,
        plan: &LogicalPlan,
        schema: &SchemaRef,
        output: &str,
        options: OutputOptions,
    ) -> Result<Self> {
        let file = Location::parse(output)?;
        let io = Io::of_session(ctx);
        io.check_unfenced().at(&file)?;
        let format_option = io.statement.spelling().option("format");
        if file.is_written_as_folder() || file.local_path().is_some_and(|path| path.is_dir()) {
            let Some(format) = options.format else {
                bad_usage!("{file}: it is a folder; give {format_option} to write a file for each run there");
            };
            let (name, folder) = (file.to_string(), file);
            let output = match format.of_spectra() {
                Some(format) => {
                    Output::SpectraByRun { folder, format, hits: Hits::new(schema)?, replaces: options.replaces }
                }
                None => Output::RowsByRun(RowsByRun::new(folder, format, schema, options)?),
            };
            return Ok(Self::new(ctx, plan, name, output));
        }
        Inputs::of_result(&ctx.state(), plan).protect_from(&file).await?;
        let Some(format) = options.format.or_else(|| Format::of_file(&file)) else {
            bad_usage!("{file}: its extension names no format; use {}, or give {format_option}", Format::EXTENSIONS);
        };
        // A pipe or a device is written to, not replaced.
        let device = file.local_path().filter(|path| {
            path.starts_with("/dev/stdout") || path.metadata().is_ok_and(|kind| !kind.is_file() && !kind.is_dir())
        });
        let sink = match device {
            Some(path) => Sink::new(Box::new(std::fs::OpenOptions::new().append(true).open(path).at(&file)?), None),
            None => {
                let destination = Destination::create(ctx, &file, options.replaces).await?;
                Sink::new(Box::new(destination.file()?), Some(destination))
            }
        };
        let encoding = Encoding::new(format, schema, sink.pending.clone(), options.raw_text)?;
        Ok(Self::new(ctx, plan, file.to_string(), Output::One(encoding, sink)))
    }

    /// To a `stream`, such as standard output, as a table unless `options` say otherwise.
    #[cfg(any(feature = "cli", feature = "server"))]
    pub(crate) fn to_stream(
        ctx: &SessionContext,
        plan: &LogicalPlan,
        schema: &SchemaRef,
        (name, stream): (&str, Box<dyn Write + Send>),
        options: OutputOptions,
    ) -> Result<Self> {
        let sink = Sink::new(stream, None);
        let format = options.format.unwrap_or(Format::Table);
        let encoding = Encoding::new(format, schema, sink.pending.clone(), options.raw_text)?;
        Ok(Self::new(ctx, plan, name.to_owned(), Output::One(encoding, sink)))
    }

    /// Fails with [`Error::ClosedPipe`] once the reader of a pipe has left.
    pub(crate) fn write(&mut self, batch: &RecordBatch) -> Result {
        self.written.rows += batch.num_rows() as u64;
        match &mut self.output {
            Output::One(encoding, sink) => {
                encoding.add(batch)?;
                sink.send(&self.written.name)
            }
            Output::SpectraByRun { hits, .. } => hits.add(batch),
            Output::RowsByRun(rows) => rows.add(batch),
        }
    }

    pub(crate) async fn finish(self) -> Result<Written> {
        let Self { ctx, plan, output, mut written } = self;
        match output {
            Output::RowsByRun(rows) => written.files = Some(rows.finish(&ctx, &plan).await?),
            Output::SpectraByRun { folder, format, mut hits, replaces } => {
                let counts = write_by_run(&ctx, &plan, &mut hits, &folder, format, replaces).await?;
                (written.spectra, written.files) = (Some(counts.iter().sum()), Some(counts.len() as u64));
            }
            Output::One(Encoding::Spectra(format, mut hits), mut sink) => {
                let export = Export::of_hits(&ctx, &plan, &mut hits).await?;
                let summary =
                    write_spectra(&export, format, &mut sink, written.name.clone(), &Progress::default()).await;
                written.spectra = Some(if sink.is_closed { Err(Error::ClosedPipe) } else { summary }?.spectra);
                sink.finish(&written.name).await?;
            }
            Output::One(Encoding::Rows(mut encoder), sink) => {
                encoder.end()?;
                sink.finish(&written.name).await?;
            }
        }
        Ok(written)
    }
}

/// The one place that meets a closed pipe or a full disk.
struct Sink {
    pending: Pending,
    stream: Box<dyn Write + Send>,
    /// What `stream` is published as, if it is a file.
    destination: Option<Destination>,
    unsynced_bytes: usize,
    /// Whether the reader of a pipe has left, which the errors of other writers do not tell.
    is_closed: bool,
}

impl Sink {
    fn new(stream: Box<dyn Write + Send>, destination: Option<Destination>) -> Self {
        Self { pending: Pending::default(), stream, destination, unsynced_bytes: 0, is_closed: false }
    }

    /// Writes what is pending.
    fn send(&mut self, name: &str) -> Result {
        let pending = self.pending.clone();
        let mut bytes = pending.bytes();
        let sent = self.write_all(&bytes).and_then(|()| self.flush());
        self.unsynced_bytes += bytes.len();
        bytes.clear();
        if let Some(destination) = self.destination.as_mut().filter(|_| self.unsynced_bytes > SYNC_BYTES) {
            destination.sync_early()?;
            self.unsynced_bytes = 0;
        }
        if self.is_closed { Err(Error::ClosedPipe) } else { sent.at(name) }
    }

    async fn finish(mut self, name: &str) -> Result {
        self.send(name)?;
        if let Some(destination) = self.destination {
            destination.publish().await?;
        }
        Ok(())
    }

    fn noting<T>(&mut self, outcome: std::io::Result<T>) -> std::io::Result<T> {
        outcome.inspect_err(|error| self.is_closed |= error.kind() == ErrorKind::BrokenPipe)
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let written = self.stream.write(bytes);
        self.noting(written)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        let flushed = self.stream.flush();
        self.noting(flushed)
    }
}
