//! Where a result goes: standard output, a file or an object, or a folder with a file for each run.

use std::io::{IsTerminal, Write};
use std::sync::PoisonError;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::logical_expr::LogicalPlan;

use super::by_run::RowsByRun;
use super::encoder::Pending;
use super::format::{Content, Format};
use crate::Location;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::progress;
use crate::cli::screen::Screen;
use crate::cli::session::Session;
use crate::session::inputs::Inputs;
use crate::write::{Destination, Export, Progress, write_by_run, write_spectra};

/// A file goes to the disk after every so many bytes, while more rows are made.
const SYNC_BYTES: usize = 2 << 20;

/// One result being written.
pub struct Output {
    plan: LogicalPlan,
    format: Format,
    content: Content,
    pending: Pending,
    sink: Box<dyn Write>,
    name: String,
    destination: Option<Destination>,
    unsynced_bytes: usize,
    /// Where each run gets a file of its own.
    folder: Option<Folder>,
    /// Whether to go on when the reader of a pipe has left, since a plot is still wanted.
    pub outlives_reader: bool,
}

enum Folder {
    OfSpectra(Location),
    OfRows(RowsByRun),
}

impl Output {
    /// The rows are made from those of `plan`. Only a result that `is_final` goes to the files that the options name.
    pub async fn begin(session: &Session, plan: &LogicalPlan, schema: SchemaRef, is_final: bool) -> Outcome<Self> {
        let common = &session.common;
        let file = common.output.as_deref().filter(|file| is_final && *file != "-").map(Location::parse).transpose()?;
        let is_binary = |format: &Format| matches!(format, Format::Parquet | Format::Arrow);
        let Some(file) = file else {
            let is_whole_file = |format: &Format| is_binary(format) || matches!(format, Format::Mgf | Format::Mzml);
            let format = common.format.filter(|format| is_final || !is_whole_file(format)).unwrap_or(Format::Table);
            if is_binary(&format) && std::io::stdout().is_terminal() {
                return Err(Failure::Message("that format is not for a terminal; give -o FILE".to_owned()));
            }
            let fits_screen = format == Format::Table && common.max_rows > 0 && Screen::suits(&schema);
            let mut output = Self::new(
                session,
                plan,
                format,
                &schema,
                Box::new(std::io::stdout()),
                "standard output".to_owned(),
                None,
            )?;
            if fits_screen && std::io::stdout().is_terminal() {
                output.content = Content::Screen(Screen::new(&schema, output.pending.clone(), common.max_rows));
            }
            return Ok(output);
        };
        let ends_as_folder = common.output.as_ref().is_some_and(|output| output.ends_with(std::path::is_separator));
        if ends_as_folder || file.local_path().is_some_and(|path| path.is_dir()) {
            return Self::in_folder(session, plan, &schema, file);
        }
        Inputs::of_result(&session.ctx.state(), plan).protect_from(&file).await?;
        let format = common.format.map_or_else(|| Format::of_file(&file), Ok)?;
        // A pipe or a device is written to, not replaced.
        if let Some(path) = file.local_path().filter(|path| {
            path.starts_with("/dev/stdout") || path.metadata().is_ok_and(|kind| !kind.is_file() && !kind.is_dir())
        }) {
            let device = std::fs::OpenOptions::new()
                .append(true)
                .open(path)
                .map_err(|error| Failure::from(error).in_file(&file))?;
            return Self::new(session, plan, format, &schema, Box::new(device), file.to_string(), None);
        }
        let destination = Destination::create(&session.ctx, &file, true).await?;
        Self::new(session, plan, format, &schema, Box::new(destination.file()?), file.to_string(), Some(destination))
    }

    fn in_folder(session: &Session, plan: &LogicalPlan, schema: &SchemaRef, folder: Location) -> Outcome<Self> {
        let Some(format) = session.common.format else {
            return Err(Failure::Message(format!(
                "{folder}: it is a folder; give --format to write a file for each run there"
            )));
        };
        let mut output = Self::new(session, plan, format, schema, Box::new(std::io::sink()), folder.to_string(), None)?;
        output.folder = Some(match output.content {
            Content::Spectra(..) => Folder::OfSpectra(folder),
            _ => Folder::OfRows(RowsByRun::new(folder, format, schema, session.common.raw_text)?),
        });
        Ok(output)
    }

    fn new(
        session: &Session,
        plan: &LogicalPlan,
        format: Format,
        schema: &SchemaRef,
        sink: Box<dyn Write>,
        name: String,
        destination: Option<Destination>,
    ) -> Outcome<Self> {
        let pending = Pending::default();
        Ok(Self {
            plan: plan.clone(),
            format,
            content: format.content(schema, pending.clone(), session.common.raw_text)?,
            pending,
            sink,
            name,
            destination,
            unsynced_bytes: 0,
            folder: None,
            outlives_reader: false,
        })
    }

    pub fn write(&mut self, batch: &RecordBatch) -> Outcome {
        if let Some(Folder::OfRows(rows)) = &mut self.folder {
            return rows.add(batch);
        }
        self.content.add(batch)?;
        self.send()
    }

    /// Whether more rows would change nothing but their count.
    pub fn has_enough(&self) -> bool {
        matches!(&self.content, Content::Screen(screen) if screen.has_enough())
    }

    /// Notes that the query was stopped before its end.
    pub fn stop_early(&mut self) {
        if let Content::Screen(screen) = &mut self.content {
            screen.was_stopped = true;
        }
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
        let spectra = |count| progress::counted(count, "spectrum", "spectra");
        match (self.folder.take(), &mut self.content) {
            (Some(Folder::OfRows(rows)), _) => return rows.finish(session, &self.plan).await,
            (Some(Folder::OfSpectra(folder)), Content::Spectra(format, hits)) => {
                let counts = write_by_run(&session.ctx, &self.plan, hits, &folder, *format, true).await?;
                let files = progress::counted(counts.len() as u64, "file", "files");
                progress::say(&format!("{folder}: {} in {files}", spectra(counts.iter().sum())));
            }
            (_, Content::Spectra(format, hits)) => {
                let mut sink = Watched { sink: &mut self.sink, is_closed: false };
                let export = Export::of_hits(&session.ctx, &self.plan, hits).await?;
                match write_spectra(&export, *format, &mut sink, self.name.clone(), &Progress::default()).await {
                    Ok(summary) => progress::say(&format!("{}: {}", self.name, spectra(summary.spectra))),
                    Err(_) if sink.is_closed => return Err(Failure::ClosedPipe),
                    Err(error) => return Err(error.into()),
                }
            }
            (_, rows) => rows.end(self.format, &mut self.pending)?,
        }
        self.send()?;
        if let Some(destination) = self.destination {
            destination.publish().await?;
        }
        Ok(())
    }
}

/// Notes whether the reader of a pipe has left, which the library's errors do not tell.
struct Watched<'a> {
    sink: &'a mut dyn Write,
    is_closed: bool,
}

impl Watched<'_> {
    fn note<T>(&mut self, outcome: std::io::Result<T>) -> std::io::Result<T> {
        outcome.inspect_err(|error| self.is_closed |= error.kind() == std::io::ErrorKind::BrokenPipe)
    }
}

impl Write for Watched<'_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let written = self.sink.write(bytes);
        self.note(written)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        let flushed = self.sink.flush();
        self.note(flushed)
    }
}
