//! An output that is built in a temporary file and appears, on disk or in a store, only when whole.

use std::fs::File;
use std::io::{Read, Seek};
use std::path::PathBuf;
use std::thread::JoinHandle;

use datafusion::prelude::SessionContext;
use object_store::{ObjectStoreExt, PutMode, WriteMultipart};
use tempfile::NamedTempFile;

use crate::error::{At, Error, Result, bad_usage};
use crate::store::{Access, Io, Location, Object, describe};

const UPLOAD_PART: usize = 16 << 20;

/// A file on its way to a path or URL. Dropping it leaves nothing behind, and a process that is
/// killed leaves only a hidden `.partial` file.
#[derive(Debug)]
pub struct Destination {
    io: Io,
    location: Location,
    file: NamedTempFile,
    replaces: bool,
    /// A sync that was begun while the file was still being written.
    early_sync: Option<JoinHandle<std::io::Result<()>>>,
}

impl Destination {
    /// Begins a file for `location`. Unless it `replaces`, an existing one is an error.
    pub async fn create(ctx: &SessionContext, location: &Location, replaces: bool) -> Result<Self> {
        Self::begin(Io::of_session(ctx), location, replaces).await
    }

    pub(crate) async fn begin(io: Io, location: &Location, replaces: bool) -> Result<Self> {
        let path = location.local_path();
        if path.as_ref().is_some_and(|path| path.is_dir()) {
            bad_usage!("{location}: it is a folder");
        }
        if !replaces && exists(&io, location).await.at(location)? {
            return Err(already_there().at(location));
        }
        let mut builder = tempfile::Builder::new();
        builder.prefix(".mzpeak-").suffix(".partial");
        // A temporary file is private by default; a result is as readable as any new file.
        #[cfg(unix)]
        if path.is_some() {
            builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        }
        let folder = path.as_ref().and_then(|path| path.parent().map(PathBuf::from)).unwrap_or_else(std::env::temp_dir);
        // The error's own text would name the temporary file, which the user never chose.
        let file = builder.tempfile_in(&folder).map_err(|error| match error.kind() {
            std::io::ErrorKind::NotFound => Error::Store(format!("there is no folder {}", folder.display())),
            kind => Error::Store(format!("cannot write in {}: {kind}", folder.display())),
        });
        Ok(Self { io, location: location.clone(), file: file.at(location)?, replaces, early_sync: None })
    }

    /// Where the file will appear.
    pub fn location(&self) -> &Location {
        &self.location
    }

    /// A handle for writing, and for reading back what was written.
    pub fn file(&self) -> Result<File> {
        self.file.reopen().at(&self.location)
    }

    /// A folder for intermediate data, on the same disk.
    pub(crate) fn scratch_folder(&self) -> PathBuf {
        self.file.path().parent().map_or_else(std::env::temp_dir, PathBuf::from)
    }

    /// Begins to sync what has been written so far, unless that is under way, so that publishing waits for less.
    #[cfg(feature = "cli")]
    pub(crate) fn sync_early(&mut self) -> Result {
        if self.location.is_local() && self.early_sync.as_ref().is_none_or(JoinHandle::is_finished) {
            self.finish_early_sync()?;
            let file = self.file()?;
            self.early_sync = std::thread::Builder::new().spawn(move || file.sync_data()).ok();
        }
        Ok(())
    }

    /// A failure to write is reported to one sync only, so none may be passed over.
    fn finish_early_sync(&mut self) -> Result {
        match self.early_sync.take().map(JoinHandle::join) {
            Some(Ok(synced)) => synced.at(&self.location),
            _ => Ok(()),
        }
    }

    /// Makes the file appear, in one step, and returns its size.
    pub async fn publish(mut self) -> Result<u64> {
        let size = self.file.as_file().metadata().at(&self.location)?.len();
        let Some(path) = self.location.local_path() else {
            return self.upload(size).await.map(|()| size).at(&self.location);
        };
        self.file.as_file().sync_all().at(&self.location)?;
        self.finish_early_sync()?;
        match if self.replaces { self.file.persist(path) } else { self.file.persist_noclobber(path) } {
            Ok(_) => Ok(size),
            Err(failure) if failure.error.kind() == std::io::ErrorKind::AlreadyExists => {
                Err(already_there().at(&self.location))
            }
            Err(failure) => Err(failure.error).at(&self.location),
        }
    }

    /// Makes a small file appear unless one is there, which the store decides in the same step. Tells whether it did.
    pub(crate) async fn publish_if_absent(mut self) -> Result<bool> {
        if let Some(path) = self.location.local_path() {
            self.file.as_file().sync_all().at(&self.location)?;
            return match self.file.persist_noclobber(path) {
                Ok(_) => Ok(true),
                Err(failure) if failure.error.kind() == std::io::ErrorKind::AlreadyExists => Ok(false),
                Err(failure) => Err(failure.error).at(&self.location),
            };
        }
        let mut bytes = Vec::new();
        self.file.rewind().and_then(|()| self.file.read_to_end(&mut bytes)).at(&self.location)?;
        let (store, path) = self.io.client(&self.location, Access::Write).at(&self.location)?;
        match store.put_opts(&path, bytes.into(), PutMode::Create.into()).await {
            Ok(_) => Ok(true),
            Err(object_store::Error::AlreadyExists { .. } | object_store::Error::Precondition { .. }) => Ok(false),
            Err(error) => Err(upload_failure(error).at(&self.location)),
        }
    }

    async fn upload(&mut self, size: u64) -> Result {
        if !self.replaces && exists(&self.io, &self.location).await? {
            return Err(already_there());
        }
        let (store, path) = self.io.client(&self.location, Access::Write)?;
        self.file.rewind()?;
        // Stores allow 10,000 parts, and a web server none.
        let part_size = if self.location.is_web() { size as usize } else { UPLOAD_PART.max(size as usize / 9000) };
        let mut part = Vec::new();
        if size <= part_size as u64 {
            self.file.read_to_end(&mut part)?;
            return store.put(&path, part.into()).await.map(drop).map_err(upload_failure);
        }
        let mut upload =
            WriteMultipart::new_with_chunk_size(store.put_multipart(&path).await.map_err(upload_failure)?, part_size);
        let send = async {
            while self.file.by_ref().take(part_size as u64).read_to_end(&mut part)? > 0 {
                upload.wait_for_capacity(4).await.map_err(upload_failure)?;
                upload.put(std::mem::take(&mut part).into());
            }
            Ok(())
        };
        match send.await {
            Ok(()) => upload.finish().await.map(drop).map_err(upload_failure),
            Err(error) => {
                // The first failure is the one to report.
                let _ = upload.abort().await;
                Err(error)
            }
        }
    }
}

fn upload_failure(error: object_store::Error) -> Error {
    Error::Store(format!("it cannot be uploaded: {}", describe(&error)))
}

fn already_there() -> Error {
    Error::Usage("it exists already; use --force to replace it".to_owned())
}

async fn exists(io: &Io, location: &Location) -> Result<bool> {
    if let Some(path) = location.local_path() {
        return Ok(path.symlink_metadata().is_ok());
    }
    match Object::open(io, location).await {
        Ok(_) | Err(Error::Content(_)) => Ok(true),
        Err(Error::NotFound(_)) => Ok(false),
        Err(error) => Err(error),
    }
}

pub(super) fn refuse_to_overwrite(input: &Location, output: &Location) -> Result {
    let real = |location: &Location| location.local_path().and_then(|path| path.canonicalize().ok());
    let inside_input = real(input)
        .is_some_and(|input| real(output).as_ref() == Some(&input) || real(&output.parent()).as_ref() == Some(&input));
    if input.canonical() == output.canonical() || inside_input {
        bad_usage!("{output}: the output would overwrite the input");
    }
    Ok(())
}
