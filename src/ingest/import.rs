//! Turns one run of another format into an archive in a local file.

use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use super::crew::Crew;
use super::pump::{Failure, Pump};
use super::writer::{ArchiveSummary, ArchiveWriter, OutputFile, Receipt, WriteOptions};
use crate::archive::Entity;
use crate::base::error::{At, Error, Result};
use crate::base::progress::Progress;
use crate::base::workers::Workers;
use crate::format::{LocalRun, RunSource};
use crate::store::Io;

/// Where an archive goes.
pub(crate) struct Target {
    /// Its name in messages.
    pub(crate) place: String,
    /// Two handles of one empty file, each with a position of its own.
    pub(crate) file: File,
    pub(crate) in_place: OutputFile,
    /// The folder for temporary files.
    pub(crate) scratch: PathBuf,
    pub(crate) receipt: Option<Receipt>,
}

/// What became of a run.
pub(crate) struct Imported {
    pub(crate) summary: ArchiveSummary,
    /// What could not be carried over, or was guessed.
    pub(crate) warnings: Vec<String>,
}

/// Writes `source` to `target`. The work stops soon after this future is dropped.
pub(crate) async fn import(
    io: &Io,
    source: &RunSource,
    options: &WriteOptions,
    target: Target,
    progress: &Progress,
) -> Result<Imported> {
    let run = LocalRun::fetch(io, source, &target.scratch, progress).await.at(&source.location)?;
    let stop = StopsOnDrop(Arc::default());
    let job = Job {
        workers: Crew::of(io).workers,
        options: options.clone(),
        progress: progress.clone(),
        is_stopped: Arc::clone(&stop.0),
    };
    let imported = tokio::task::spawn_blocking(move || job.workers.lead(|| job.write(run, target))).await?;
    // A file that is still being written may look damaged.
    source.check_unchanged(io).await.at(&source.location)?;
    imported
}

struct Job {
    workers: Workers,
    options: WriteOptions,
    progress: Progress,
    is_stopped: Arc<AtomicBool>,
}

impl Job {
    fn write(&self, run: LocalRun, target: Target) -> Result<Imported> {
        let Target { place: output, file, in_place, scratch, receipt } = target;
        let (input, size) = (run.location.clone(), run.size.max(1));
        let mut writer =
            ArchiveWriter::with_workers(self.options.clone(), &scratch, self.workers.clone(), Some(in_place))?;
        let position = AtomicU64::new(0);
        let watch = |writer: &ArchiveWriter| {
            let share = (position.load(Ordering::Relaxed) * 100 / size).min(100);
            self.progress.set(|| format!("{input}: {share}%, {} spectra", writer.count(Entity::Spectrum)));
            if self.is_stopped.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
        };
        let read = Pump::new(&mut writer, &self.workers, &watch).run(|sink| run.read(&position, sink));
        let read = read.map_err(|failure| match failure {
            Failure::OfInput(error) => error.at(&input),
            Failure::OfOutput(error) => error.at(&output),
        })?;
        writer.describe(read.description);
        writer.keep_receipt(receipt);
        self.progress.set(|| format!("{input}: finishing"));
        let summary = writer.finish(file).at(&output)?;
        Ok(Imported { warnings: [read.warnings, summary.warnings()].concat(), summary })
    }
}

struct StopsOnDrop(Arc<AtomicBool>);

impl Drop for StopsOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}
