//! A stretch of an object that holds one file, and the bytes fetched from it for one piece of work.

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use tempfile::TempPath;

use super::io::{Io, Traffic};
use super::location::Location;
use super::object::{Object, read_at};
use crate::base::error::{Error, Result, bad_content};

/// Ranges this near are fetched as one. `object_store`'s own 1 MiB would undo page pruning.
const MERGE_GAP: u64 = 128 << 10;
/// A range is not grown past this by merging, so that several requests share a large read.
const MERGE_LIMIT: u64 = 8 << 20;
const REQUESTS_IN_FLIGHT: usize = 8;

/// A file inside an object. Offsets count from the file's start.
#[derive(Debug, Clone)]
pub(crate) struct Region {
    object: Arc<Object>,
    start: u64,
    pub(crate) len: u64,
    /// Bytes that are in memory already, with their offset.
    held: Option<(u64, Bytes)>,
    /// Keeps a temporary file from being removed.
    _temporary: Option<Arc<TempPath>>,
}

impl Region {
    pub(crate) fn new(object: Arc<Object>, start: u64, len: u64, held: Option<(u64, Bytes)>) -> Self {
        Self { object, start, len, held, _temporary: None }
    }

    pub(crate) fn whole(object: Arc<Object>) -> Self {
        Self { start: 0, len: object.size, held: None, _temporary: None, object }
    }

    pub(crate) async fn temporary(io: &Io, path: Arc<TempPath>) -> Result<Self> {
        let object = Object::open(&io.for_own_file(), &Location::parse(&path.to_string_lossy())?).await?;
        Ok(Self { _temporary: Some(path), ..Self::whole(object) })
    }

    pub(crate) fn is_local(&self) -> bool {
        self.object.location.is_local()
    }

    fn held(&self, range: &Range<u64>) -> Option<Bytes> {
        let part = self.held.as_ref()?;
        within(part, range).map(|inner| part.1.slice(inner))
    }

    pub(crate) async fn read(&self, io: &Io, range: Range<u64>) -> Result<Bytes> {
        check_range(&range, self.len)?;
        match self.held(&range) {
            Some(bytes) => Ok(bytes),
            None => self.object.read(io, self.start + range.start..self.start + range.end).await,
        }
    }

    /// Makes `ranges` available. From a local file nothing is read until it is used, so that a
    /// page goes into a warm buffer, or is never read at all.
    pub(crate) async fn fetch(&self, io: &Io, mut ranges: Vec<Range<u64>>) -> Result<Fetched> {
        if let Some(all) = self.held(&(0..self.len)) {
            return Ok(Fetched::Memory(vec![(0, all)]));
        }
        if let Some(file) = self.object.file(io).await? {
            let stamp = stamp(&file)?;
            let traffic = Arc::clone(&io.traffic);
            return Ok(Fetched::File(Arc::new(OpenFile { file, start: self.start, len: self.len, stamp, traffic })));
        }
        ranges.sort_unstable_by_key(|range| range.start);
        let mut merged: Vec<Range<u64>> = Vec::new();
        for range in ranges {
            check_range(&range, self.len)?;
            match merged.last_mut() {
                Some(last)
                    if range.start < last.end
                        || (range.start <= last.end + MERGE_GAP && range.end - last.start <= MERGE_LIMIT) =>
                {
                    last.end = last.end.max(range.end);
                }
                _ => merged.push(range),
            }
        }
        let reads =
            merged.into_iter().map(|range| async move { Ok::<_, Error>((range.start, self.read(io, range).await?)) });
        Ok(Fetched::Memory(stream::iter(reads).buffered(REQUESTS_IN_FLIGHT).try_collect().await?))
    }
}

fn check_range(range: &Range<u64>, len: u64) -> Result {
    if range.start > range.end || range.end > len {
        bad_content!("it is cut short or damaged: bytes {range:?} lie outside its {len} bytes");
    }
    Ok(())
}

/// Where `range` lies in a part, if the part has all of it.
fn within((offset, bytes): &(u64, Bytes), range: &Range<u64>) -> Option<Range<usize>> {
    let start = range.start.checked_sub(*offset)?;
    let end = range.end.checked_sub(*offset)?;
    (start <= end && end <= bytes.len() as u64).then_some(start as usize..end as usize)
}

fn stamp(file: &File) -> Result<(u64, Option<SystemTime>)> {
    let metadata = file.metadata()?;
    Ok((metadata.len(), metadata.modified().ok()))
}

/// Bytes that can be read without waiting for a network.
#[derive(Debug, Clone)]
pub(crate) enum Fetched {
    /// Parts with their offsets.
    Memory(Vec<(u64, Bytes)>),
    File(Arc<OpenFile>),
}

/// A range of an open local file.
#[derive(Debug)]
pub(crate) struct OpenFile {
    file: File,
    start: u64,
    len: u64,
    stamp: (u64, Option<SystemTime>),
    traffic: Arc<Traffic>,
}

impl Fetched {
    /// The bytes of `range`. A file's are read into `buffer`.
    pub(crate) fn view<'a>(&'a self, range: Range<u64>, buffer: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        match self {
            Self::Memory(parts) => match parts.iter().find_map(|part| Some(&part.1[within(part, &range)?])) {
                Some(bytes) => Ok(bytes),
                None => bad_content!("it is damaged: bytes {range:?} lie outside the pages that its footer lists"),
            },
            Self::File(open) => {
                check_range(&range, open.len)?;
                let length = (range.end - range.start) as usize;
                if buffer.len() < length {
                    buffer.resize(length, 0);
                }
                read_at(&open.file, open.start + range.start, &mut buffer[..length])?;
                open.traffic.record(1, length);
                Ok(&buffer[..length])
            }
        }
    }

    pub(crate) fn bytes(&self, range: Range<u64>) -> Result<Bytes> {
        if let Some(bytes) = self.in_memory(&range) {
            return Ok(bytes);
        }
        let mut buffer = Vec::new();
        self.view(range, &mut buffer)?;
        Ok(buffer.into())
    }

    /// As many of the `most` bytes from `start` on as are at hand.
    pub(crate) fn up_to(&self, start: u64, most: u64) -> Result<Bytes> {
        let end = match self {
            Self::File(open) => Some(open.len),
            Self::Memory(parts) => {
                parts.iter().filter(|part| part.0 <= start).map(|part| part.0 + part.1.len() as u64).max()
            }
        };
        self.bytes(start..end.unwrap_or(start).min(start.saturating_add(most)))
    }

    fn in_memory(&self, range: &Range<u64>) -> Option<Bytes> {
        let Self::Memory(parts) = self else { return None };
        parts.iter().find_map(|part| Some(part.1.slice(within(part, range)?)))
    }

    /// Takes `ranges` over from an earlier fetch, in place of asking for them again.
    pub(crate) fn carry_over(&mut self, earlier: &Self, ranges: &[Range<u64>]) {
        if let Self::Memory(parts) = self {
            parts.extend(ranges.iter().filter_map(|range| Some((range.start, earlier.in_memory(range)?))));
        }
    }

    /// Fails if a local file was written to since it was opened.
    pub(crate) fn verify_unchanged(&self) -> Result {
        match self {
            Self::File(open) if stamp(&open.file)? != open.stamp => Err(Error::Changed),
            _ => Ok(()),
        }
    }
}
