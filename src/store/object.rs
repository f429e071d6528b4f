//! One version of one stored object. Every reply is checked against that version, so that an
//! object that is replaced during a query gives an error and never a mixture.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use chrono::{DateTime, Utc};
use futures::StreamExt;
use object_store::path::Path;
use object_store::{GetOptions, GetRange, GetResult, GetResultPayload, ObjectMeta, ObjectStore};

use super::cache::Weigh;
use super::clients::Access;
use super::fault::{Fault, describe};
use super::io::Io;
use super::location::Location;
use super::retry::{retry, unless_stalled};
use super::walk::{listed_time_of_change, time_of_change};
use crate::base::error::{Error, Result, bad_content};
use crate::store::transport::UNREACHABLE;

/// Enough for a ZIP directory, the JSON index and the small members before it.
const TAIL: u64 = 64 << 10;
/// On a disk a second read costs less than the memory that a long tail takes for each run.
const LOCAL_TAIL: u64 = 8 << 10;

fn tail_length(location: &Location) -> u64 {
    if location.is_local() { LOCAL_TAIL } else { TAIL }
}

/// One version of a file, on disk or in a store.
#[derive(Debug)]
pub(crate) struct Object {
    pub(crate) location: Location,
    pub(crate) size: u64,
    /// Names the location and the version, for cache keys.
    pub(crate) id: String,
    client: Client,
    modified: DateTime<Utc>,
    /// Some listings have no tags, so the first reply may be the one that sets this.
    tag: OnceLock<String>,
    stamp: String,
    /// Whether its store is the file system itself, and not one that a host has put before that.
    is_plain_file: bool,
}

/// An object's store, and its path there.
#[derive(Debug)]
struct Client {
    store: Arc<dyn ObjectStore>,
    path: Path,
}

impl Weigh for Bytes {
    fn weight(&self) -> usize {
        self.len()
    }
}

/// The cache's mark on a location that has been opened before.
fn seen_key(location: &Location) -> String {
    format!("{}#seen", location.identity())
}

fn bare_tag(meta: &ObjectMeta) -> Option<&str> {
    Some(meta.e_tag.as_deref()?.trim_start_matches("W/").trim_matches('"'))
}

impl Client {
    fn new(io: &Io, location: &Location) -> Result<Self> {
        if io.notes_reads {
            io.opened().note(location);
        }
        io.client(location, Access::Read).map(|(store, path)| Self { store, path })
    }

    async fn start(&self, io: &Io, location: &Location, range: GetRange) -> Result<GetResult, Fault> {
        if !location.is_local() && location.path().contains(UNREACHABLE) {
            return Err(Fault::Final(Error::Store(format!(
                "its key has an empty or relative folder name, or a control character (shown as {UNREACHABLE}), \
                 so it cannot be requested; copy it to a plain key"
            ))));
        }
        let options = GetOptions { range: Some(range), ..GetOptions::default() };
        Ok(unless_stalled(io, location, self.store.get_opts(&self.path, options)).await??)
    }

    async fn get(&self, io: &Io, location: &Location, range: GetRange) -> Result<(ObjectMeta, Bytes), Fault> {
        let attempt = || async {
            let reply = self.start(io, location, range.clone()).await.map_err(|fault| {
                // Azure refuses every suffix, and some servers one that is longer than the object.
                let is_refusal = fault.is_range_ignored() || matches!(fault.status(), Some(400 | 416 | 500 | 501));
                if is_refusal && matches!(range, GetRange::Suffix(_)) { Fault::SuffixRefused } else { fault }
            })?;
            let length = (reply.range.end - reply.range.start) as usize;
            let mut body = Vec::with_capacity(length);
            match reply.payload {
                GetResultPayload::File(file, _) => {
                    body.resize(length, 0);
                    read_at(&file, reply.range.start, &mut body).map_err(Fault::Final)?;
                    io.traffic.record(0, length);
                }
                GetResultPayload::Stream(mut parts) => {
                    while body.len() <= length
                        && let Some(part) = unless_stalled(io, location, parts.next()).await?
                    {
                        let part = part.map_err(|_| Fault::CutShort)?;
                        io.traffic.record(0, part.len());
                        body.extend_from_slice(&part);
                    }
                }
            }
            if body.len() == length { Ok((reply.meta, body.into())) } else { Err(Fault::CutShort) }
        };
        retry(io, location, attempt).await
    }
}

pub(super) fn read_at(mut file: &File, offset: u64, buffer: &mut [u8]) -> Result {
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(buffer).map_err(|error| match error.kind() {
        std::io::ErrorKind::UnexpectedEof => Error::Changed,
        _ => error.into(),
    })
}

impl Object {
    /// Finds the current version with GET alone, since a presigned URL allows nothing else.
    pub(crate) async fn open(io: &Io, location: &Location) -> Result<Arc<Self>> {
        Self::try_open(io, location).await.map_err(|fault| fault.explain(location))
    }

    /// As [`open`](Self::open), for an object that need not be there.
    pub(crate) async fn open_if_present(io: &Io, location: &Location) -> Result<Option<Arc<Self>>> {
        match Self::try_open(io, location).await {
            Ok(object) => Ok(Some(object)),
            // A bucket that may not be listed answers so for what is not there.
            Err(Fault::Store(object_store::Error::PermissionDenied { .. })) => Ok(None),
            Err(fault) => match fault.explain(location) {
                Error::NotFound(_) => Ok(None),
                error => Err(error),
            },
        }
    }

    /// What an output would replace. `None` if there is nothing, or if the place may be written but not read.
    pub(crate) async fn open_output(io: &Io, location: &Location) -> Result<Option<Arc<Self>>> {
        match Self::try_open(io, location).await {
            Ok(object) => Ok(Some(object)),
            Err(fault) if fault.is_range_ignored() || matches!(fault.status(), Some(400..=405 | 501)) => Ok(None),
            Err(fault) => match fault.explain(location) {
                Error::NotFound(_) | Error::Content(_) => Ok(None),
                error => Err(error),
            },
        }
    }

    async fn try_open(io: &Io, location: &Location) -> Result<Arc<Self>, Fault> {
        match Self::open_quickly(io, location).await {
            Err(Fault::SuffixRefused) => Self::probe(io, location).await,
            outcome => outcome,
        }
    }

    /// Opens with one request: the first time for the tail, which is wanted next anyway, and later
    /// for one byte. The store may refuse a range that counts from the end.
    pub(super) async fn open_quickly(io: &Io, location: &Location) -> Result<Arc<Self>, Fault> {
        if io.shared.cache.peek::<Bytes>(&seen_key(location)).is_some() {
            return Self::probe(io, location).await;
        }
        let client = Client::new(io, location)?;
        let (meta, tail) = client.get(io, location, GetRange::Suffix(tail_length(location))).await?;
        let object = Self::new(location, client, &meta);
        io.cached(object.tail_key(), async { Ok(tail) }).await?;
        io.cached(seen_key(location), async { Ok(Bytes::new()) }).await?;
        Ok(object)
    }

    pub(super) async fn probe(io: &Io, location: &Location) -> Result<Arc<Self>, Fault> {
        let client = Client::new(io, location)?;
        let meta = match client.get(io, location, GetRange::Bounded(0..1)).await {
            Err(fault) if is_past_the_end(&fault) => return Err(Error::Content("the file is empty".to_owned()).into()),
            reply => reply?.0,
        };
        io.cached(seen_key(location), async { Ok(Bytes::new()) }).await?;
        Ok(Self::new(location, client, &meta))
    }

    /// The object that a listing described.
    pub(crate) fn listed(io: &Io, location: &Location, meta: &ObjectMeta) -> Result<Arc<Self>> {
        Ok(Self::new(location, Client::new(io, location)?, meta))
    }

    fn new(location: &Location, client: Client, meta: &ObjectMeta) -> Arc<Self> {
        let (size, modified) = (meta.size, meta.last_modified);
        let tag = bare_tag(meta);
        let micros = modified.timestamp_micros();
        let version = tag.map_or_else(|| micros.to_string(), str::to_owned);
        let changed = listed_time_of_change(meta).filter(|_| location.is_local());
        let changed = changed.or_else(|| time_of_change(&location.local_path()?.metadata().ok()?));
        let stamp = format!("{size}-{version}{}", changed.as_deref().unwrap_or_default());
        let is_plain_file = changed.is_some() && client.store.to_string() == "LocalFileSystem(file:///)";
        Arc::new(Self {
            location: location.clone(),
            size,
            id: format!("{}@{micros}-{stamp}", location.identity()),
            client,
            modified,
            tag: tag.map(str::to_owned).map(OnceLock::from).unwrap_or_default(),
            stamp,
            is_plain_file,
        })
    }

    pub(crate) fn modified(&self) -> DateTime<Utc> {
        self.modified
    }

    #[cfg(feature = "distributed")]
    pub(crate) fn tag(&self) -> Option<&str> {
        self.tag.get().map(String::as_str)
    }

    /// A text that changes whenever the object is written to, and that takes no request to learn.
    pub(crate) fn stamp(&self) -> String {
        self.stamp.clone()
    }

    /// Whether any later change is sure to show in its [`stamp`](Self::stamp). A web server may give neither a tag nor
    /// a time, and a clock that counts whole seconds may not have moved on yet.
    pub(crate) fn has_sure_stamp(&self) -> bool {
        let is_local = self.location.is_local();
        let has_time = is_local || self.modified.timestamp() != 0;
        let is_coarse = self.modified.timestamp_subsec_nanos() == 0;
        let is_fresh = (Utc::now() - self.modified).num_milliseconds().abs() <= 2000;
        (!is_local && self.tag.get().is_some()) || (has_time && !(is_coarse && is_fresh))
    }

    fn verify(&self, meta: &ObjectMeta) -> Result {
        let same_time = (meta.last_modified.timestamp() - self.modified.timestamp()).abs() <= 1;
        let same = match (bare_tag(meta), self.tag.get()) {
            (Some(tag), Some(known)) => tag == known,
            (Some(tag), None) => same_time && self.tag.get_or_init(|| tag.to_owned()) == tag,
            (None, _) => same_time,
        };
        if same && meta.size == self.size { Ok(()) } else { Err(Error::Changed) }
    }

    fn explain(&self, fault: Fault) -> Error {
        let shrunk = is_past_the_end(&fault);
        match fault.explain(&self.location) {
            Error::NotFound(_) => Error::Changed,
            _ if shrunk => Error::Changed,
            other => other,
        }
    }

    fn tail_key(&self) -> String {
        format!("{}#tail", self.id)
    }

    /// The last bytes of the object.
    pub(crate) async fn tail(&self, io: &Io) -> Result<Bytes> {
        let load = self.read(io, self.size.saturating_sub(tail_length(&self.location))..self.size);
        Ok(Bytes::clone(&*io.cached(self.tail_key(), load).await?))
    }

    pub(crate) async fn read(&self, io: &Io, range: Range<u64>) -> Result<Bytes> {
        if range.start > range.end || range.end > self.size {
            bad_content!("it is cut short or damaged: bytes {range:?} lie outside its {} bytes", self.size);
        }
        if range.is_empty() {
            return Ok(Bytes::new());
        }
        if range.start + tail_length(&self.location) >= self.size
            && let Some(tail) = io.shared.cache.peek::<Bytes>(&self.tail_key())
            && let Some(start) = (range.start + tail.len() as u64).checked_sub(self.size)
        {
            return Ok(tail.slice(start as usize..(start + range.end - range.start) as usize));
        }
        if let Some(file) = self.open_directly() {
            let mut bytes = vec![0; (range.end - range.start) as usize];
            read_at(&file, range.start, &mut bytes)?;
            io.traffic.record(1, bytes.len());
            return Ok(bytes.into());
        }
        let reply = self.client.get(io, &self.location, GetRange::Bounded(range)).await;
        let (meta, bytes) = reply.map_err(|fault| self.explain(fault))?;
        self.verify(&meta).map(|()| bytes)
    }

    /// The file, if it is plainly the same version. The store would hand each opening to another thread, which costs a
    /// small archive more than its reads do. It is left to say what is wrong with any other.
    fn open_directly(&self) -> Option<File> {
        let file = File::open(self.location.local_path().filter(|_| self.is_plain_file)?).ok()?;
        let status = file.metadata().ok()?;
        let is_same = status.len() == self.size
            && DateTime::<Utc>::from(status.modified().ok()?) == self.modified
            && self.stamp.ends_with(&time_of_change(&status)?);
        is_same.then_some(file)
    }

    /// The open file behind a local object, if its store hands one out.
    pub(crate) async fn file(&self, io: &Io) -> Result<Option<File>> {
        if !self.location.is_local() || self.size == 0 {
            return Ok(None);
        }
        if let Some(file) = self.open_directly() {
            return Ok(Some(file));
        }
        let reply = self.client.start(io, &self.location, GetRange::Bounded(0..1)).await;
        let reply = reply.map_err(|fault| self.explain(fault))?;
        self.verify(&reply.meta)?;
        Ok(match reply.payload {
            GetResultPayload::File(file, _) => Some(file),
            GetResultPayload::Stream(_) => None,
        })
    }
}

fn is_past_the_end(fault: &Fault) -> bool {
    fault.status() == Some(416) || matches!(fault, Fault::Store(error) if describe(error).contains("Wanted range"))
}

/// The whole content of a file, a pipe or an object.
pub(crate) async fn read_whole(io: &Io, location: &Location) -> Result<Bytes> {
    io.check_unfenced()?;
    if let Some(path) = location.local_path()
        && path.metadata().is_ok_and(|kind| !kind.is_file() && !kind.is_dir())
    {
        return Ok(std::fs::read(path)?.into());
    }
    let object = Object::open(io, location).await?;
    object.read(io, 0..object.size).await
}
