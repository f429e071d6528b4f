//! A run in another format, brought to the local disk, and read from there.

use std::fs::File;
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;

use futures::{StreamExt, TryStreamExt, stream};
use tempfile::{NamedTempFile, TempPath};

use super::run_file::{RunFile, RunSummary, read_file, summarize};
use super::run_output::{RunOutput, RunSink};
use super::run_source::{RunFiles, RunSource};
use super::tdf::{self, TdfFiles};
use crate::base::error::{At, Result, guard};
use crate::base::progress::Progress;
use crate::store::{Io, Location, Object, RunFormat};

pub(crate) struct LocalRun {
    pub(crate) location: Location,
    /// Of the file that progress is counted in.
    pub(crate) size: u64,
    files: LocalFiles,
    max_decoded_bytes: usize,
    scratch: PathBuf,
}

enum LocalFiles {
    One { file: File, ibd: Option<File> },
    Tdf { tables: PathBuf, _download: Option<TempPath>, frames: File, is_recalibrated: bool },
}

impl LocalRun {
    /// What is not on this machine is downloaded to temporary files in `scratch`.
    pub(crate) async fn fetch(io: &Io, source: &RunSource, scratch: &Path, progress: &Progress) -> Result<Self> {
        let open = async |object: &Object| match object.file(io).await? {
            Some(file) => Ok(file),
            None => download(io, object, tempfile::tempfile_in(scratch).at(scratch.display())?, progress).await,
        };
        let (files, size) = match &source.files {
            RunFiles::One { file, ibd: None } => (LocalFiles::One { file: open(file).await?, ibd: None }, file.size),
            RunFiles::One { file, ibd: Some(ibd) } => {
                let ibd = Some(open(ibd).await.at(&ibd.location)?);
                (LocalFiles::One { file: open(file).await?, ibd }, file.size)
            }
            RunFiles::Tdf { tables, frames, recalibration } => {
                let (tables, _download) = with_path(io, tables, progress).await.at(tables.location.file_name())?;
                let file = open(frames).await.at(frames.location.file_name())?;
                (
                    LocalFiles::Tdf { tables, _download, frames: file, is_recalibrated: recalibration.is_some() },
                    frames.size,
                )
            }
        };
        let max_decoded_bytes = io.options.max_decoded_bytes;
        Ok(Self { location: source.location.clone(), size, files, max_decoded_bytes, scratch: scratch.to_owned() })
    }

    /// Gives `sink` every record, and counts in `position` how many of its [`size`](Self::size) bytes are done.
    pub(crate) fn read(self, position: &AtomicU64, sink: &mut dyn RunSink) -> Result<RunSummary> {
        let (name, limit) = (self.location.file_name(), self.max_decoded_bytes);
        let mut out = RunOutput::new(sink);
        let description = guard(|| match self.files {
            LocalFiles::One { file, ibd } => {
                read_file(RunFile { name, file, ibd, limit, scratch: &self.scratch, position }, &mut out)
            }
            LocalFiles::Tdf { ref tables, ref frames, is_recalibrated, .. } => {
                if is_recalibrated {
                    let warning =
                        "its calibration.sqlite is not applied; m/z and mobility are those of the acquisition";
                    out.notes.warnings.add(warning);
                }
                let run_name = RunFormat::split_name(name).map_or(name, |(_, stem)| stem);
                tdf::read(&TdfFiles { run_name, tables, frames }, limit, position, &mut out)
            }
        })?;
        summarize(description, name, out)
    }
}

/// SQLite needs a path.
async fn with_path(io: &Io, object: &Object, progress: &Progress) -> Result<(PathBuf, Option<TempPath>)> {
    if let Some((path, _)) = object.location.local_path().zip(object.file(io).await?) {
        return Ok((path, None));
    }
    let (file, path) = NamedTempFile::new()?.into_parts();
    download(io, object, file, progress).await?;
    Ok((path.to_path_buf(), Some(path)))
}

async fn download(io: &Io, object: &Object, mut file: File, progress: &Progress) -> Result<File> {
    const STEP: u64 = 8 << 20;
    const REQUESTS: usize = 4;
    let starts = (0..object.size).step_by(STEP as usize);
    let mut parts =
        stream::iter(starts).map(|start| object.read(io, start..object.size.min(start + STEP))).buffered(REQUESTS);
    let mut done = 0;
    while let Some(part) = parts.try_next().await? {
        file.write_all(&part).at("its temporary copy cannot be written")?;
        done += part.len() as u64;
        progress.set(|| format!("{}: downloading, {}%", object.location, done * 100 / object.size));
    }
    file.rewind()?;
    Ok(file)
}
