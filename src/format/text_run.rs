//! A run in a text format, brought to the local disk with its binary part, and read from there.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::run_file::{RunFile, RunSummary, read_run};
use super::run_format::RunFormat;
use super::run_output::RunSink;
use crate::base::error::{At, Result};
use crate::base::progress::Progress;
use crate::store::{Io, Location, Object};

/// A run's files, on the local disk.
pub(crate) struct TextRun {
    pub(crate) location: Location,
    file: File,
    /// Of the text alone, as it is stored.
    pub(crate) size: u64,
    /// The `.ibd` of an imzML file, and its size.
    binary: Option<(File, u64)>,
    max_decoded_bytes: usize,
}

impl TextRun {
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

    /// Gives `sink` every record, and counts the stored bytes that have been read in `position`.
    pub(crate) fn read(self, position: &AtomicU64, sink: &mut dyn RunSink) -> Result<RunSummary> {
        let file = RunFile {
            name: self.location.file_name(),
            text: Counted(self.file, position),
            binary: self.binary.map(|(file, _)| file),
            max_decoded_bytes: self.max_decoded_bytes,
        };
        read_run(file, sink)
    }
}

/// The `.ibd` beside a file, unless the file's name says that it is no imzML.
async fn find_ibd(io: &Io, input: &Location) -> Result<Option<Arc<Object>>> {
    let name = input.file_name();
    let stem = match RunFormat::split_name(name) {
        Some((RunFormat::Imzml, stem)) => stem,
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
