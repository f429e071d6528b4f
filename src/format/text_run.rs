//! Feeds a run in a text format to a writer: it is parsed on one thread and encoded on another.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{SyncSender, sync_channel};

use crate::archive::convertible_by_name;
use crate::base::error::{At, Error, Result};
use crate::base::progress::Progress;
use crate::format::{Item, RunFile, RunSummary, read_run};
use crate::store::{Io, Location, Object};
use crate::write::ArchiveWriter;

/// Records go over in parcels of about this many values, so that the threads seldom wake each other.
const PARCEL: usize = 1 << 16;
/// Enough parcels wait for parsing to go on while a row group is written.
const QUEUE: usize = 96;

/// A run's files, on the local disk.
pub(crate) struct TextInput {
    location: Location,
    file: File,
    size: u64,
    /// The `.ibd` of an imzML file, and its size.
    binary: Option<(File, u64)>,
    max_decoded_bytes: usize,
}

impl TextInput {
    pub(crate) async fn open(io: &Io, object: &Object, progress: &Progress) -> Result<Self> {
        let mut binary = None;
        if let Some(ibd) = find_ibd(io, &object.location).await? {
            binary = Some((local_copy(io, &ibd, progress).await.at(&ibd.location)?, ibd.size));
        }
        Ok(Self {
            location: object.location.clone(),
            file: local_copy(io, object, progress).await?,
            size: object.size,
            binary,
            max_decoded_bytes: io.options.max_decoded_bytes,
        })
    }

    pub(crate) fn stored_bytes(&self) -> u64 {
        self.size + self.binary.as_ref().map_or(0, |(_, size)| *size)
    }

    /// Gives the writer back, with the warnings of the reader.
    pub(crate) async fn pump(
        self,
        mut writer: ArchiveWriter,
        output: &Location,
        progress: &Progress,
    ) -> Result<(ArchiveWriter, Vec<String>)> {
        let stop = StopsOnDrop(Arc::default());
        let is_stopped = Arc::clone(&stop.0);
        let output = output.clone();
        let progress = progress.clone();
        let work = move || {
            let input = self.location.clone();
            let size = self.size.max(1);
            let position = AtomicU64::new(0);
            let (sender, parcels) = sync_channel(QUEUE);
            std::thread::scope(|scope| {
                let reading = scope.spawn(|| self.parse(&position, sender));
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
                    progress.set(|| {
                        format!("{input}: {}%, {count} spectra", position.load(Ordering::Relaxed) * 100 / size)
                    });
                }
                let summary = reading.join().unwrap_or_else(|_| Err(Error::Content("its parser gave up".to_owned())));
                let summary = summary.at(&input)?;
                writer.describe(summary.description);
                Ok((writer, summary.warnings))
            })
        };
        tokio::task::spawn_blocking(work).await?
    }

    fn parse(self, position: &AtomicU64, sender: SyncSender<Vec<Item>>) -> Result<RunSummary> {
        let send =
            |parcel: Vec<Item>| sender.send(parcel).map_err(|_| Error::Usage("the conversion was stopped".to_owned()));
        let file = RunFile {
            name: self.location.file_name(),
            text: Counted(self.file, position),
            binary: self.binary.map(|(file, _)| file),
            max_decoded_bytes: self.max_decoded_bytes,
        };
        let mut parcel = Vec::new();
        let mut weight = 0;
        let summary = read_run(file, &mut |item| {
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
}

/// The `.ibd` beside a file, unless the file's name says that it is no imzML.
async fn find_ibd(io: &Io, input: &Location) -> Result<Option<Arc<Object>>> {
    let name = input.file_name();
    let stem = match convertible_by_name(name) {
        Some(("imzML", stem)) => stem,
        None if !input.is_web() => name.rsplit_once('.').map_or(name, |(stem, _)| stem),
        _ => return Ok(None),
    };
    for extension in ["ibd", "IBD"] {
        let location = input.parent().join(&format!("{stem}.{extension}"));
        if let Some(object) = Object::open_if_present(io, &location).await.at(&location)? {
            return Ok(Some(object));
        }
    }
    Ok(None)
}

async fn local_copy(io: &Io, object: &Object, progress: &Progress) -> Result<File> {
    const STEP: u64 = 16 << 20;
    if let Some(file) = object.file(io).await? {
        return Ok(file);
    }
    let mut file = tempfile::tempfile()?;
    for start in (0..object.size).step_by(STEP as usize) {
        progress.set(|| format!("{}: downloading, {}%", object.location, start * 100 / object.size));
        file.write_all(&object.read(io, start..object.size.min(start + STEP)).await?)?;
    }
    file.rewind()?;
    Ok(file)
}

/// A file that counts the bytes read from it.
struct Counted<'a>(File, &'a AtomicU64);

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

/// Stops the threads of a conversion whose future is dropped.
struct StopsOnDrop(Arc<AtomicBool>);

impl Drop for StopsOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}
