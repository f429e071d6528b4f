//! Opens the copy of a run in another format, and makes it first if there is none.

use std::fs::File;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use super::folder::{CacheFolder, Label};
use super::lease::{Claim, Lease, Standing};
use super::names::{Key, Role, random_digest};
use super::place::{CachePlace, size_of};
use crate::archive::{Archive, Original};
use crate::base::error::{At, Error, Result};
use crate::base::quantities::HumanBytes;
use crate::base::sync::sync;
use crate::format::RunSource;
use crate::ingest::crew::Crew;
use crate::ingest::import::{Target, import};
use crate::ingest::writer::{OutputFile, WriteOptions};
use crate::store::{Found, Io, Location, Object, Shape};

const OTHER_FOLDER: &str = "set MZPEAK_CACHE to another folder";

/// The archive that stands for `source`. `None` if that turns out to be an archive itself.
pub(crate) async fn open_copy(io: &Io, source: &RunSource) -> Result<Option<Archive>> {
    let key = key_of(io, source);
    let access = access_of(io)?;
    let lease = &access.lease;
    let copying = Copying { io, source, key: &key, lease };
    if let Some((folder, label)) = access.read_only.as_ref().and_then(|folder| Some((folder, folder.label(&key)?)))
        && let Ok(archive) = copying.open(folder, &label).await
    {
        return Ok(Some(archive));
    }
    if let Some(trouble) = &access.trouble {
        io.warn(format!("{trouble}, so runs are converted to temporary copies; {OTHER_FOLDER}"));
    }
    if let Some(label) = lease.hold(&key).at(copying.place())? {
        match copying.open(&lease.folder, &label).await {
            Err(error) if !error.is_cancellation() => lease.discard(&key).at(copying.place())?,
            outcome => return outcome.map(Some),
        }
    }
    if source.is_archive(io).await.at(&source.location)? {
        return Ok(None);
    }
    let label = copying.make().await;
    io.statement.progress().set(String::new);
    copying.open(&lease.folder, &label?).await.map(Some)
}

/// A source whose changes may not show gets a key that is never looked for again.
fn key_of(io: &Io, source: &RunSource) -> Key {
    if source.objects().iter().all(|object| object.has_sure_stamp()) {
        return Key::of(source, &source.version());
    }
    let location = &source.location;
    io.statement
        .notify(format!("{location}: it has no tag or time that would show a change, so no copy is used twice"));
    Key::of(source, &random_digest())
}

/// A statement's way to the cache.
#[derive(Clone)]
struct Access {
    /// On the cache, or else on the session's temporary folder.
    lease: Arc<Lease>,
    /// Why the cache cannot be written to.
    trouble: Option<String>,
    /// The cache then, whose copies are still good.
    read_only: Option<CacheFolder>,
}

fn access_of(io: &Io) -> Result<Access> {
    let access = io.statement.part::<Mutex<Option<Access>>>();
    let mut access = access.lock().unwrap_or_else(PoisonError::into_inner);
    match &*access {
        Some(access) => Ok(access.clone()),
        None => Ok(access.insert(Access::begin(io)?).clone()),
    }
}

impl Access {
    fn begin(io: &Io) -> Result<Self> {
        let size = size_of(&io.options)?;
        let (trouble, read_only) = match CachePlace::of(&io.options) {
            Err(error) => (format!("there is no cache ({error})"), None),
            Ok(place) => match Lease::begin(place.clone(), None) {
                Ok(lease) => return Ok(Self { lease: Arc::new(lease), trouble: None, read_only: None }),
                Err(error) => {
                    let trouble = format!("the cache {} cannot be written to ({error})", place.path.display());
                    (trouble, Some(CacheFolder { path: place.path }))
                }
            },
        };
        let stand_in = || -> Result<Lease> {
            let folder = io.temporary_folder()?;
            Ok(Lease::begin(CachePlace { path: folder.path().to_owned(), size }, Some(folder))?)
        };
        let lease = stand_in().at(format!("{trouble}, nor can a temporary folder; {OTHER_FOLDER}"))?;
        Ok(Self { lease: Arc::new(lease), trouble: Some(trouble), read_only })
    }
}

/// One run on its way through the cache.
struct Copying<'a> {
    io: &'a Io,
    source: &'a RunSource,
    key: &'a Key,
    lease: &'a Arc<Lease>,
}

impl Copying<'_> {
    /// For the errors of the cache's disk.
    fn place(&self) -> String {
        format!(
            "{}: its copy in the cache {} (which `mzpeak-sql cache --clear` empties, and MZPEAK_CACHE moves)",
            self.source.location,
            self.lease.folder.path.display()
        )
    }

    async fn open(&self, folder: &CacheFolder, label: &Label) -> Result<Archive> {
        let (io, location) = (&self.io.for_outputs(), &self.source.location);
        let path = Location::parse(&folder.file(Role::Copy, self.key).to_string_lossy())?;
        let shape = Shape::File(Object::open(io, &path).await.at(self.place())?);
        let mut archive = Archive::open(io, Found { location: location.clone(), shape }).await.at(self.place())?;
        archive.original = Some(Original { size: self.source.size(), _lease: Arc::clone(self.lease) as _ });
        label.warnings.iter().for_each(|warning| io.warn(format!("{location}: {warning}")));
        Ok(archive)
    }

    /// Converts the run, or waits for another who does.
    async fn make(&self) -> Result<Label> {
        let crew = Crew::of(self.io);
        loop {
            let turn = crew.turn().await?;
            match self.lease.claim(self.key).at(self.place())? {
                Standing::Ready(label) => return Ok(label),
                Standing::Missing(claim) => return self.convert(claim).await,
                Standing::UnderWay => drop(turn),
            }
            self.io.statement.progress().set(|| format!("{}: waiting for another's conversion", self.source.location));
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    }

    async fn convert(&self, claim: Claim) -> Result<Label> {
        let (io, location, folder) = (self.io, &self.source.location, &self.lease.folder.path);
        let open = |is_new| File::options().read(true).write(true).create(is_new).truncate(is_new).open(&claim.draft);
        let draft = open(true).at(self.place())?;
        let target = Target {
            place: self.place(),
            file: open(false).at(self.place())?,
            in_place: OutputFile { file: open(false).at(self.place())?, is_synced: true },
            scratch: folder.clone(),
            receipt: None,
        };
        let imported = import(io, self.source, &WriteOptions::default(), target, io.statement.progress()).await?;
        let size = tokio::task::spawn_blocking(move || sync(&draft).and_then(|()| draft.metadata())).await?;
        let size = size.map_err(Error::from).at(self.place())?.len();
        let label = Label { source: shown_in_full(location), size, warnings: imported.warnings };
        if !self.lease.publish(claim, self.key, &label).at(self.place())? {
            io.warn(format!(
                "the runs in use do not fit in the cache's {}, so some will be converted again; raise MZPEAK_CACHE_SIZE, \
                 or convert them",
                HumanBytes(self.lease.size)
            ));
        }
        let kind = if self.lease.temporary.is_some() { "a temporary copy in" } else { "the cache" };
        io.statement.notify(format!("{location}: converted into {kind} {} ({})", folder.display(), HumanBytes(size)));
        Ok(label)
    }
}

fn shown_in_full(location: &Location) -> String {
    location.local_path().map_or_else(|| location.canonical(), |path| path.display().to_string())
}
