//! Feeds a run in a text format to a writer: it is parsed on one thread and encoded on another.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{SyncSender, sync_channel};

use super::archive::ArchiveWriter;
use crate::base::error::{At, Error, Result};
use crate::base::progress::Progress;
use crate::format::{Item, RunSummary, TextRun};
use crate::store::Location;

/// Records go over in parcels of about this many values, so that the threads seldom wake each other.
const PARCEL: usize = 1 << 16;
/// Enough parcels wait for parsing to go on while a row group is written.
const QUEUE: usize = 96;

/// Gives the writer back, with the warnings of the reader.
pub(super) async fn pump(
    run: TextRun,
    mut writer: ArchiveWriter,
    output: &Location,
    progress: &Progress,
) -> Result<(ArchiveWriter, Vec<String>)> {
    let stop = StopsOnDrop(Arc::default());
    let is_stopped = Arc::clone(&stop.0);
    let output = output.clone();
    let progress = progress.clone();
    let work = move || {
        let input = run.location.clone();
        let size = run.size.max(1);
        let position = AtomicU64::new(0);
        let (sender, parcels) = sync_channel(QUEUE);
        std::thread::scope(|scope| {
            let reading = scope.spawn(|| parse(run, &position, sender));
            let items = parcels.into_iter().take_while(|_| !is_stopped.load(Ordering::Relaxed)).flatten();
            for (count, item) in items.enumerate() {
                let written = match item {
                    Item::Spectrum(record) => writer.write_spectrum(record),
                    Item::Chromatogram(record) => writer.write_chromatogram(record),
                };
                written.map_err(|error| match error.cause() {
                    Error::Store(_) => error.cause().clone().at(&output),
                    _ => error.at(&input),
                })?;
                progress
                    .set(|| format!("{input}: {}%, {count} spectra", position.load(Ordering::Relaxed) * 100 / size));
            }
            let summary = reading.join().unwrap_or_else(|_| Err(Error::Content("its parser gave up".to_owned())));
            let summary = summary.at(&input)?;
            writer.describe(summary.description);
            Ok((writer, summary.warnings))
        })
    };
    tokio::task::spawn_blocking(work).await?
}

fn parse(run: TextRun, position: &AtomicU64, sender: SyncSender<Vec<Item>>) -> Result<RunSummary> {
    let send =
        |parcel: Vec<Item>| sender.send(parcel).map_err(|_| Error::Usage("the conversion was stopped".to_owned()));
    let mut parcel = Vec::new();
    let mut weight = 0;
    let summary = run.read(position, &mut |item| {
        let (Item::Spectrum(record) | Item::Chromatogram(record)) = &item;
        weight += (record.metadata_bytes() / size_of::<f64>()).max(256);
        weight += record.arrays.iter().map(|array| array.values.len()).sum::<usize>();
        parcel.push(item);
        if weight >= PARCEL {
            // A heavy parcel is followed by empty ones, so that the queue bounds memory.
            for _ in 0..(std::mem::take(&mut weight) / PARCEL).min(QUEUE + 1) {
                send(std::mem::take(&mut parcel))?;
            }
        }
        Ok(())
    })?;
    send(parcel)?;
    Ok(summary)
}

/// Stops the threads of a conversion whose future is dropped.
struct StopsOnDrop(Arc<AtomicBool>);

impl Drop for StopsOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}
