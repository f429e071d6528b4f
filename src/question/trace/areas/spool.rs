//! Records that are written once, and then read by several threads. They move to a temporary file when they are many.

use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

use tempfile::SpooledTempFile;

use crate::base::error::{At, Result};

/// So many bytes stay in memory.
pub(super) const IN_MEMORY: usize = 1 << 20;
const BUFFER_BYTES: usize = 64 << 10;

fn place() -> String {
    format!("the temporary file of traces in {}", std::env::temp_dir().display())
}

pub(super) struct Spool {
    file: Mutex<SpooledTempFile>,
    pending: Vec<u8>,
    length: u64,
}

impl Default for Spool {
    fn default() -> Self {
        Self { file: Mutex::new(SpooledTempFile::new(IN_MEMORY)), pending: Vec::new(), length: 0 }
    }
}

impl Spool {
    /// Where the next record will begin.
    pub(super) fn position(&self) -> u64 {
        self.length
    }

    pub(super) fn push(&mut self, record: &[u8]) -> Result {
        self.pending.extend_from_slice(&record.len().to_le_bytes());
        self.pending.extend_from_slice(record);
        self.length += (size_of::<usize>() + record.len()) as u64;
        if self.pending.len() >= BUFFER_BYTES { self.flush() } else { Ok(()) }
    }

    /// It must be done before any record is read.
    pub(super) fn flush(&mut self) -> Result {
        self.file.get_mut().unwrap_or_else(PoisonError::into_inner).write_all(&self.pending).at(place())?;
        self.pending.clear();
        Ok(())
    }

    pub(super) fn records_from(&self, position: u64) -> Records<'_> {
        Records { bytes: BufReader::with_capacity(BUFFER_BYTES, Cursor { spool: self, position }), record: Vec::new() }
    }
}

struct Cursor<'a> {
    spool: &'a Spool,
    position: u64,
}

impl Read for Cursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.spool.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.position))?;
        let count = file.read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

pub(super) struct Records<'a> {
    bytes: BufReader<Cursor<'a>>,
    record: Vec<u8>,
}

impl Records<'_> {
    pub(super) fn next_record(&mut self) -> Result<&[u8]> {
        let mut read = || {
            let mut length = [0; size_of::<usize>()];
            self.bytes.read_exact(&mut length)?;
            self.record.resize(usize::from_le_bytes(length), 0);
            self.bytes.read_exact(&mut self.record)
        };
        if let Err(fault) = read() {
            return Err(fault).at(place());
        }
        Ok(&self.record)
    }
}
