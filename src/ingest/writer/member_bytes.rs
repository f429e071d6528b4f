//! Where a member's bytes go as they are encoded: into a nameless temporary file, or straight into the archive.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crate::archive::Sha512;
use crate::base::sync::EarlySync;

/// An empty file that is to become the archive.
pub(crate) struct OutputFile {
    pub(crate) file: File,
    /// Whether it will be synced at the end, which is then begun early.
    pub(crate) is_synced: bool,
}

/// The bytes of a member, with their checksums so far.
pub(super) struct MemberBytes {
    file: File,
    /// Where in the file they begin, which in the archive is after a header.
    start: u64,
    size: u64,
    crc: crc32fast::Hasher,
    sha512: Sha512,
    sync: Option<EarlySync>,
    synced: u64,
}

/// What the ZIP and the index say of a member.
pub(super) struct Sums {
    pub(super) size: u64,
    pub(super) crc: u32,
    pub(super) sha512: String,
}

impl MemberBytes {
    const SYNC_STEP: u64 = 8 << 20;

    pub(super) fn temporary(scratch: &Path) -> io::Result<Self> {
        Self::new(tempfile::tempfile_in(scratch)?, 0, None)
    }

    pub(super) fn in_place(output: OutputFile, start: u64) -> io::Result<Self> {
        Self::new(output.file, start, output.is_synced.then(EarlySync::default))
    }

    fn new(mut file: File, start: u64, sync: Option<EarlySync>) -> io::Result<Self> {
        file.seek(SeekFrom::Start(start))?;
        Ok(Self { file, start, size: 0, crc: crc32fast::Hasher::new(), sha512: Sha512::new(), sync, synced: 0 })
    }

    pub(super) fn is_in_place(&self) -> bool {
        self.start > 0
    }

    pub(super) fn sums(&self) -> Sums {
        Sums { size: self.size, crc: self.crc.clone().finalize(), sha512: self.sha512.clone().finish() }
    }

    pub(super) fn copy_to(&mut self, out: &mut impl Write) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(self.start))?;
        let copied = io::copy(&mut (&self.file).take(self.size), out)?;
        if copied == self.size { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    }

    /// A file with all bytes so far, and an empty member in their place.
    pub(super) fn set_aside(mut self, scratch: &Path) -> io::Result<(File, Self)> {
        if !self.is_in_place() {
            return Ok((self.file, Self::temporary(scratch)?));
        }
        let mut earlier = tempfile::tempfile_in(scratch)?;
        self.copy_to(&mut earlier)?;
        self.file.set_len(0)?;
        Ok((earlier, Self::new(self.file, self.start, self.sync)?))
    }

    pub(super) fn finish_sync(&mut self) -> io::Result<()> {
        self.sync.as_mut().map_or(Ok(()), EarlySync::finish)
    }
}

impl Write for MemberBytes {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write_all(bytes)?;
        self.crc.update(bytes);
        self.sha512.update(bytes);
        self.size += bytes.len() as u64;
        if let Some(sync) = self.sync.as_mut().filter(|_| self.size >= self.synced + Self::SYNC_STEP) {
            self.synced = self.size;
            sync.begin(&self.file)?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
