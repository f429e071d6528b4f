//! Converts one mzML file, or one archive, to an archive.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::sync_channel;

use datafusion::prelude::SessionContext;

use super::archive::ArchiveWriter;
use super::destination::Destination;
use super::rechunk::Rechunk;
use crate::archive::{Sources, Study};
use crate::error::{At, Error, Result, bad_usage};
use crate::format::mzml::{self, Item};
use crate::progress::Progress;
use crate::session::registered_io;
use crate::store::{Io, Location, Object};
use crate::write::archive::{ArchiveSummary, WriteOptions};

/// A finished conversion.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Conversion {
    /// What the archive holds, and what lossy choices cost.
    pub summary: ArchiveSummary,
    /// The size of the input.
    pub input_bytes: u64,
    /// The size of the archive.
    pub output_bytes: u64,
}

/// Converts `input`, which is mzML (gzipped or not) or an mzPeak archive, to an archive at `output`.
///
/// The output appears only when it is whole. An existing one is an error unless it `replaces` it,
/// and the input is never replaced. What cannot be carried over is named in a warning.
pub async fn convert(
    ctx: &SessionContext,
    input: &Location,
    output: &Location,
    options: &WriteOptions,
    replaces: bool,
    progress: &Progress,
) -> Result<Conversion> {
    let io = registered_io(ctx)?;
    let real = |location: &Location| location.local_path().and_then(|path| path.canonicalize().ok());
    let inside_input = real(input)
        .is_some_and(|input| real(output).as_ref() == Some(&input) || real(&output.parent()).as_ref() == Some(&input));
    if input.canonical() == output.canonical() || inside_input {
        bad_usage!("{output}: the output would overwrite the input");
    }
    let lowered = output.file_name().to_ascii_lowercase();
    if lowered.ends_with(".mzml") || lowered.ends_with(".mzml.gz") {
        bad_usage!(
            "{output}: an archive is never written under an mzML name; give the output last, as in OUTPUT.mzpeak or a folder"
        );
    }
    let mzml = mzml_object(&io, input).await.at(input)?;
    let destination = Destination::begin(io.clone(), output, replaces).await?;
    let mut writer = ArchiveWriter::new(options.clone(), &destination.scratch_folder())?;
    let (warnings, input_bytes);
    if let Some(object) = mzml {
        let file = local_copy(&io, &object, progress).await.at(input)?;
        (writer, warnings) = pump(file, object.size, input, output, writer, &io, progress).await?;
        input_bytes = object.size;
    } else {
        let [run] =
            &Study::open(&io, &Sources { locations: vec![input.clone()], storage: io.storage.clone() }).await?.runs[..]
        else {
            bad_usage!("{input}: it names several archives; give each as an input");
        };
        warnings = Rechunk { task: ctx.task_ctx(), io: &io, run, writer: &mut writer, progress }.copy().await?;
        input_bytes = run.archive.storage().1;
    }
    progress.set(|| format!("{output}: finishing"));
    let file = destination.file()?;
    let summary = tokio::task::spawn_blocking(|| writer.finish(file)).await?.at(output)?;
    let output_bytes = destination.publish().await?;
    for warning in warnings {
        log::warn!("{input}: {warning}");
    }
    Ok(Conversion { summary, input_bytes, output_bytes })
}

/// The input as an object, unless it is a ZIP, a Parquet file or a folder.
async fn mzml_object(io: &Io, input: &Location) -> Result<Option<Arc<Object>>> {
    let object = match Object::open(io, input).await {
        Err(Error::NotFound(_)) if input.local_path().is_none_or(|path| path.is_dir()) => return Ok(None),
        other => other?,
    };
    let head = object.read(io, 0..object.size.min(4)).await?;
    Ok((!head.starts_with(b"PK") && !head.starts_with(b"PAR1")).then_some(object))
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

/// Parses on one thread and encodes on another.
async fn pump(
    file: File,
    size: u64,
    input: &Location,
    output: &Location,
    mut writer: ArchiveWriter,
    io: &Io,
    progress: &Progress,
) -> Result<(ArchiveWriter, Vec<String>)> {
    // Records go over in parcels of about this many values, so that the threads seldom wake each other.
    const PARCEL: usize = 1 << 16;
    // Enough parcels wait for parsing to go on while a row group is written.
    const QUEUE: usize = 96;

    let stop = StopsOnDrop(Arc::default());
    let is_stopped = Arc::clone(&stop.0);
    let limit = io.options.max_decoded_bytes;
    let input = input.clone();
    let output = output.clone();
    let progress = progress.clone();
    let work = move || {
        let position = AtomicU64::new(0);
        let (sender, receiver) = sync_channel::<Vec<Item>>(QUEUE);
        std::thread::scope(|scope| {
            let reading = scope.spawn(|| {
                let sender = sender;
                let mut parcel = Vec::new();
                let mut weight = 0;
                let send = |parcel: Vec<Item>| {
                    sender.send(parcel).map_err(|_| Error::Usage("the conversion was stopped".to_owned()))
                };
                let warnings = mzml::read(Counted(file, &position), limit, |item| {
                    if let Item::Spectrum(record) | Item::Chromatogram(record) = &item {
                        weight += 256 + record.arrays.iter().map(|array| array.values.len()).sum::<usize>();
                    }
                    parcel.push(item);
                    if weight >= PARCEL {
                        // A heavy parcel is followed by empty ones, so that the queue bounds memory.
                        for _ in 0..(std::mem::take(&mut weight) / PARCEL).min(QUEUE + 1) {
                            send(std::mem::take(&mut parcel))?;
                        }
                    }
                    Ok(())
                })?;
                send(parcel).map(|()| warnings)
            });
            for (count, item) in
                receiver.into_iter().take_while(|_| !is_stopped.load(Ordering::Relaxed)).flatten().enumerate()
            {
                let written = match item {
                    Item::Description(description) => {
                        writer.describe(description);
                        Ok(())
                    }
                    Item::Spectrum(record) => writer.write_spectrum(record),
                    Item::Chromatogram(record) => writer.write_chromatogram(record),
                };
                written.map_err(|error| {
                    if matches!(error.cause(), Error::Store(_)) {
                        error.cause().clone().at(&output)
                    } else {
                        error.at(&input)
                    }
                })?;
                progress.set(|| {
                    format!("{input}: {}%, {count} spectra", position.load(Ordering::Relaxed) * 100 / size.max(1))
                });
            }
            let warnings = reading.join().unwrap_or_else(|_| Err(Error::Content("its parser gave up".to_owned())));
            Ok((writer, warnings.at(&input)?))
        })
    };
    tokio::task::spawn_blocking(work).await?
}
