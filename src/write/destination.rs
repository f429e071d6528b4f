//! An output that is built in a temporary file and appears, on disk or in a store, only when whole.

use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use datafusion::prelude::SessionContext;
use tempfile::NamedTempFile;

use super::upload::upload;
use crate::base::error::{At, Error, Result, bad_usage};
use crate::base::sync::{EarlySync, sync};
use crate::ingest::Target;
use crate::ingest::writer::{OutputFile, Receipt};
use crate::session::inputs::is_same_file;
use crate::store::{Io, Location, Object};

const PREFIX: &str = ".mzpeak-";
const SUFFIX: &str = ".partial";

/// A file on its way to a path or URL. Dropping it leaves nothing behind, and a process that is
/// killed leaves only a hidden `.partial` file.
#[derive(Debug)]
pub struct Destination {
    io: Io,
    location: Location,
    file: NamedTempFile,
    replaces: bool,
    early_sync: EarlySync,
}

impl Destination {
    /// Begins a file for `location`. Unless it `replaces`, an existing one is an error.
    pub async fn create(ctx: &SessionContext, location: &Location, replaces: bool) -> Result<Self> {
        Self::begin(Io::of_session(ctx), location, replaces).await
    }

    pub(crate) async fn begin(io: Io, location: &Location, replaces: bool) -> Result<Self> {
        io.check_unfenced().at(location)?;
        let path = location.local_path();
        if path.as_ref().is_some_and(|path| path.is_dir()) {
            bad_usage!("{location}: it is a folder");
        }
        if !replaces {
            refuse_existing(&io, location).await?;
        }
        let mut builder = tempfile::Builder::new();
        builder.prefix(PREFIX).suffix(SUFFIX);
        // A temporary file is private by default; a result is as readable as any new file.
        #[cfg(unix)]
        if path.is_some() {
            builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        }
        let folder = path.as_ref().and_then(|path| path.parent().map(PathBuf::from)).unwrap_or_else(std::env::temp_dir);
        // The error's own text would name the temporary file, which the user never chose.
        let file = builder.tempfile_in(&folder).map_err(|error| match error.kind() {
            ErrorKind::NotFound => Error::Store(format!("there is no folder {}", folder.display())),
            kind => Error::Store(format!("cannot write in {}: {kind}", folder.display())),
        });
        Ok(Self {
            io,
            location: location.clone(),
            file: file.at(location)?,
            replaces,
            early_sync: EarlySync::default(),
        })
    }

    /// Where the file will appear.
    pub fn location(&self) -> &Location {
        &self.location
    }

    /// A handle for writing, and for reading back what was written.
    pub fn file(&self) -> Result<File> {
        self.file.reopen().at(&self.location)
    }

    /// The same file, for an archive to be written to.
    pub(super) fn as_target(&self, receipt: Option<Receipt>) -> Result<Target> {
        Ok(Target {
            place: self.location.to_string(),
            file: self.file()?,
            in_place: OutputFile { file: self.file()?, is_synced: self.location.is_local() },
            scratch: self.scratch_folder(),
            receipt,
        })
    }

    /// A folder for intermediate data, on the same disk.
    pub(crate) fn scratch_folder(&self) -> PathBuf {
        self.file.path().parent().map_or_else(std::env::temp_dir, PathBuf::from)
    }

    /// Begins to sync what has been written so far, unless that is under way, so that publishing waits for less.
    pub(crate) fn sync_early(&mut self) -> Result {
        if self.location.is_local() {
            self.early_sync.begin(&self.file()?).at(&self.location)?;
        }
        Ok(())
    }

    /// Makes the file appear, in one step, and returns its size.
    pub async fn publish(mut self) -> Result<u64> {
        let size = self.file.as_file().metadata().at(&self.location)?.len();
        let (io, location) = (self.io.clone(), self.location.clone());
        let is_published = match location.local_path() {
            Some(path) if self.replaces => {
                self.sync()?;
                replace(self.file, &path).map_err(not_replaced).at(&location)?;
                true
            }
            Some(_) => self.persist_if_absent()?,
            None if !self.replaces && exists(&self.io, &location).await.at(&location)? => false,
            None => upload(&self.io, self.file.as_file(), &location).await.map(|()| true).at(&location)?,
        };
        if is_published { Ok(size) } else { Err(already_there(&io).at(&location)) }
    }

    fn sync(&mut self) -> Result {
        sync(self.file.as_file()).at(&self.location)?;
        self.early_sync.finish().at(&self.location)
    }

    /// Makes a local file appear unless one is there, which the file system decides. Tells whether it did.
    pub(super) fn persist_if_absent(mut self) -> Result<bool> {
        self.sync()?;
        let path = self.location.local_path().unwrap_or_default();
        let persisted = match self.file.persist_noclobber(&path) {
            Ok(_) => Ok(()),
            Err(failure) if failure.error.kind() == ErrorKind::AlreadyExists => Err(failure.error),
            Err(failure) => persist_over_placeholder(failure.file, &path),
        };
        match persisted {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(false),
            other => other.map(|()| true).at(&self.location),
        }
    }

    /// All that has been written, for a small file.
    pub(super) fn content(&self) -> Result<Bytes> {
        std::fs::read(self.file.path()).map(Bytes::from).at(&self.location)
    }

    /// Whether `name` is that of such a file before it appears.
    pub(super) fn is_temporary(name: &str) -> bool {
        name.starts_with(PREFIX) && name.ends_with(SUFFIX)
    }
}

/// For mounts that have neither hard links nor a rename that refuses to replace. Only one can create the name, which
/// is an empty file for a moment.
fn persist_over_placeholder(file: NamedTempFile, path: &Path) -> std::io::Result<()> {
    File::create_new(path)?;
    replace(file, path).inspect_err(|_| drop(std::fs::remove_file(path)))
}

/// On Windows `persist` fails if anyone has the old file open, as a server may. A plain rename fails only if they forbid it.
fn replace(file: NamedTempFile, path: &Path) -> std::io::Result<()> {
    let (_, draft) = file.keep()?;
    std::fs::rename(&draft, path).inspect_err(|_| drop(std::fs::remove_file(&draft)))
}

fn not_replaced(error: std::io::Error) -> Error {
    let advice = if cfg!(windows) { "; close it in any other program, such as Excel" } else { "" };
    Error::Store(format!("it cannot be replaced ({error}){advice}"))
}

fn already_there(io: &Io) -> Error {
    Error::Usage(format!("it exists already; use {} to replace it", io.statement.spelling().switch("force")))
}

pub(super) async fn refuse_existing(io: &Io, location: &Location) -> Result {
    if exists(io, location).await.at(location)? { Err(already_there(io).at(location)) } else { Ok(()) }
}

async fn exists(io: &Io, location: &Location) -> Result<bool> {
    if let Some(path) = location.local_path() {
        return Ok(path.symlink_metadata().is_ok());
    }
    match Object::open(&io.for_outputs(), location).await {
        Ok(_) | Err(Error::Content(_)) => Ok(true),
        Err(Error::NotFound(_)) => Ok(false),
        Err(error) => Err(error),
    }
}

pub(super) fn refuse_to_overwrite(input: &Location, output: &Location) -> Result {
    if is_same_file(input, output) || is_same_file(input, &output.parent()) {
        bad_usage!("{output}: the output would overwrite the input");
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn without_hard_links_the_first_file_takes_the_name_and_the_second_leaves_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("catalog");
        let publish = |text: &str| {
            let mut draft = NamedTempFile::new_in(&folder).unwrap();
            draft.write_all(text.as_bytes()).unwrap();
            persist_over_placeholder(draft, &path).map_err(|error| error.kind())
        };
        assert_eq!([publish("first"), publish("second")], [Ok(()), Err(ErrorKind::AlreadyExists)]);
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "first");
        assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1);
    }
}
