//! The directory of a ZIP, read from the file's tail, and the way to each member's bytes.

use std::collections::BTreeMap;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Arc;

use bytes::Bytes;
use flate2::write::DeflateDecoder;
use tempfile::TempPath;
use zip::{CompressionMethod, ZipArchive};

use crate::base::error::{Error, Result, bad_content, guard};
use crate::base::limits;
use crate::store::{Io, Object, Weigh};

const LOCAL_HEADER: u64 = 30;
const END_RECORD: u64 = 22;
const LONGEST_COMMENT: u64 = u16::MAX as u64;
/// Room for a local header's name and extra fields when guessing where a member's bytes lie.
const HEADER_GUESS: u64 = 512;
/// How much of a large member's end is fetched with its header, for the Parquet footer.
const FOOTER_GUESS: u64 = 32 << 10;
/// A compressed member larger than this is inflated into a temporary file.
const INFLATE_IN_MEMORY: u64 = 16 << 20;
const READ_STEP: u64 = 8 << 20;

/// Where one ZIP member lies.
#[derive(Debug, Clone)]
pub(super) struct Entry {
    header: u64,
    stored_size: u64,
    pub(super) size: u64,
    pub(super) checksum: u32,
    method: CompressionMethod,
    encrypted: bool,
}

/// The members of a ZIP, by name.
#[derive(Debug)]
pub(super) struct Directory(pub(super) BTreeMap<String, Entry>);

impl Weigh for Directory {
    fn weight(&self) -> usize {
        self.0.keys().map(|name| name.len() + 96).sum()
    }
}

/// The end of a file, which notes the lowest offset that was wanted and not at hand.
struct Tail<'a> {
    bytes: &'a [u8],
    start: u64,
    position: u64,
    missed: &'a mut Option<u64>,
}

impl Read for Tail<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(offset) = self.position.checked_sub(self.start) else {
            *self.missed = Some(self.missed.map_or(self.position, |missed| missed.min(self.position)));
            return Err(io::Error::other("outside the tail"));
        };
        let count = self.bytes.get(offset as usize..).unwrap_or_default().read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Tail<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => (self.start + self.bytes.len() as u64).checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

impl Directory {
    /// Whether `object`, whose last bytes are `tail`, has the record that ends a ZIP.
    pub(super) async fn ends(io: &Io, object: &Object, tail: &[u8]) -> Result<bool> {
        let has_record = |bytes: &[u8]| bytes.windows(4).rev().any(|window| window == b"PK\x05\x06");
        if has_record(tail) {
            return Ok(true);
        }
        // The longest comments push the record just out of the tail.
        let start = object.size.saturating_sub(END_RECORD + LONGEST_COMMENT);
        Ok(has_record(&object.read(io, start..object.size).await?))
    }

    pub(super) async fn load(io: &Io, object: &Object) -> Result<Self> {
        let mut tail = object.tail(io).await?;
        loop {
            let start = object.size - tail.len() as u64;
            let mut missed = None;
            let parsed = guard(|| Self::parse(Tail { bytes: &tail, start, position: 0, missed: &mut missed }));
            let Some(missed) = missed.filter(|_| parsed.is_err()) else { return parsed };
            if object.size - missed > limits::ZIP_DIRECTORY.most {
                return limits::ZIP_DIRECTORY.check(object.size - missed).map_err(damaged).and(parsed);
            }
            let grown = (4 * tail.len() as u64).min(limits::ZIP_DIRECTORY.most);
            tail = object.read(io, missed.min(object.size.saturating_sub(grown))..object.size).await?;
        }
    }

    fn parse(tail: Tail) -> Result<Self> {
        let zip = ZipArchive::new(tail).map_err(damaged)?;
        limits::ZIP_MEMBERS.check(zip.len() as u64)?;
        let mut entries = BTreeMap::new();
        for at in 0..zip.len() {
            let file = zip.by_index_data(at).map_err(damaged)?;
            let entry = Entry {
                header: file.header_start(),
                stored_size: file.compressed_size(),
                size: file.size(),
                checksum: file.crc32(),
                method: file.compression(),
                encrypted: file.encrypted(),
            };
            // Of two members with one name the last counts.
            entries.insert(file.name().map_err(damaged)?.replace('\\', "/"), entry);
        }
        Ok(Self(entries))
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::Content(format!("its ZIP directory is damaged or cut short ({cause})"))
}

/// Where a member's content can be read.
#[derive(Debug)]
pub(super) enum Placement {
    Memory(Bytes),
    /// In the ZIP itself, with whatever was read of its end.
    InPlace {
        start: u64,
        end_part: Option<(u64, Bytes)>,
    },
    Inflated(Arc<TempPath>),
}

impl Weigh for Placement {
    fn weight(&self) -> usize {
        match self {
            Self::Memory(bytes) | Self::InPlace { end_part: Some((_, bytes)), .. } => bytes.len(),
            Self::InPlace { .. } => 0,
            // Counted so that only a few temporary files outlive their query.
            Self::Inflated(_) => INFLATE_IN_MEMORY as usize,
        }
    }
}

impl Entry {
    /// Finds the member's content. Up to `whole` bytes it is read at once, and checked.
    pub(super) async fn place(&self, io: &Io, object: &Object, whole: u64) -> Result<Placement> {
        self.validate(object)?;
        let stored = self.method == CompressionMethod::STORE;
        if stored && self.size > whole && object.location.is_local() {
            return Ok(Placement::InPlace { start: self.data_start(io, object).await?, end_part: None });
        }
        if stored && self.size > whole {
            let end = self.header + LOCAL_HEADER + self.size;
            let guess = end.saturating_sub(FOOTER_GUESS).max(self.header)..(end + HEADER_GUESS).min(object.size);
            let (start, ending) = futures::try_join!(self.data_start(io, object), object.read(io, guess.clone()))?;
            let end_part = guess.start.checked_sub(start).map(|offset| (offset, ending));
            return Ok(Placement::InPlace { start, end_part });
        }
        if stored || self.size <= INFLATE_IN_MEMORY {
            let mut content = Vec::with_capacity(self.size as usize);
            self.copy(io, object, &mut content).await?;
            return Ok(Placement::Memory(content.into()));
        }
        let mut file = tempfile::Builder::new().prefix("mzpeak-member-").tempfile()?;
        self.copy(io, object, &mut file).await?;
        Ok(Placement::Inflated(Arc::new(file.into_temp_path())))
    }

    fn validate(&self, object: &Object) -> Result {
        if self.encrypted {
            bad_content!("the member is encrypted; zip it again without a password");
        }
        if self.header.saturating_add(LOCAL_HEADER).saturating_add(self.stored_size) > object.size {
            bad_content!("the ZIP is cut short or damaged: the member runs past its end");
        }
        if self.method == CompressionMethod::STORE {
            if self.size != self.stored_size {
                bad_content!("the ZIP directory is damaged: it gives a stored member two sizes");
            }
        } else if self.method == CompressionMethod::DEFLATE {
            limits::INFLATED_MEMBER.check(self.size)?;
            if self.size > INFLATE_IN_MEMORY {
                limits::INFLATION.check(self.size / self.stored_size.max(1))?;
            }
        } else {
            bad_content!(
                "the member uses ZIP compression {}; unpack the archive, or zip it again with stored members",
                self.method
            );
        }
        Ok(())
    }

    async fn data_start(&self, io: &Io, object: &Object) -> Result<u64> {
        self.start_after(&object.read(io, self.header..self.header + LOCAL_HEADER).await?, object)
    }

    fn start_after(&self, header: &[u8], object: &Object) -> Result<u64> {
        let Some(&[b'P', b'K', 3, 4, .., n0, n1, x0, x1]) = header.first_chunk::<{ LOCAL_HEADER as usize }>() else {
            bad_content!("the ZIP is damaged: the member's header is not where the directory says");
        };
        let start = self.header
            + LOCAL_HEADER
            + u64::from(u16::from_le_bytes([n0, n1]))
            + u64::from(u16::from_le_bytes([x0, x1]));
        if start + self.stored_size > object.size {
            bad_content!("the ZIP is cut short or damaged: the member runs past its end");
        }
        Ok(start)
    }

    /// Writes the member's content to `out`, and checks its size and checksum.
    pub(super) async fn copy(&self, io: &Io, object: &Object, out: &mut (impl Write + Send)) -> Result {
        self.validate(object)?;
        let first = (self.header + HEADER_GUESS + self.stored_size.min(READ_STEP)).min(object.size);
        let first = object.read(io, self.header..first).await?;
        let start = self.start_after(&first, object)?;
        let mut position = start;
        let end = start + self.stored_size;
        let mut part = first
            .slice(((start - self.header) as usize).min(first.len())..((end - self.header) as usize).min(first.len()));
        let mut checked = Checked { out, hasher: crc32fast::Hasher::new(), room: self.size };
        let mut sink: Box<dyn Write + Send> = match self.method {
            CompressionMethod::STORE => Box::new(&mut checked),
            _ => Box::new(DeflateDecoder::new(&mut checked)),
        };
        let failed = |error: io::Error| match error.kind() {
            io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData | io::ErrorKind::WriteZero => {
                Error::Content(format!("the member is damaged ({error})"))
            }
            _ => error.into(),
        };
        loop {
            sink.write_all(&part).map_err(failed)?;
            position += part.len() as u64;
            if position >= end {
                break;
            }
            part = object.read(io, position..end.min(position + READ_STEP)).await?;
        }
        sink.flush().map_err(failed)?;
        drop(sink);
        if checked.room != 0 || checked.hasher.finalize() != self.checksum {
            bad_content!("the member is damaged: it does not match its ZIP checksum");
        }
        Ok(())
    }
}

/// Sums what passes through it, and stops at the size that the directory gave.
struct Checked<W> {
    out: W,
    hasher: crc32fast::Hasher,
    room: u64,
}

impl<W: Write> Write for Checked<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let too_long = || io::Error::new(io::ErrorKind::InvalidData, "it inflates past its stated size");
        self.room = self.room.checked_sub(bytes.len() as u64).ok_or_else(too_long)?;
        self.hasher.update(bytes);
        self.out.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
