//! A nameless file for sorting outside memory.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use crate::base::error::{At, Result};

/// Bytes that were appended at once.
#[derive(Debug, Clone, Copy)]
pub(super) struct Extent {
    offset: u64,
    pub(super) bytes: usize,
}

impl Extent {
    /// Some of its bytes.
    pub(super) fn part(self, bytes: Range<usize>) -> Self {
        Self { offset: self.offset + bytes.start as u64, bytes: bytes.len() }
    }
}

/// A file that only grows, and that any thread may add to.
#[derive(Debug)]
pub(super) struct Scratch {
    file: Mutex<File>,
    /// For messages.
    place: String,
}

impl Scratch {
    pub(super) fn new(folder: &Path) -> Result<Self> {
        let place = format!("a temporary file in {}", folder.display());
        Ok(Self { file: Mutex::new(tempfile::tempfile_in(folder).at(&place)?), place })
    }

    pub(super) fn append(&self, bytes: &[u8]) -> Result<Extent> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let offset = file.seek(SeekFrom::End(0)).at(&self.place)?;
        file.write_all(bytes).at(&self.place)?;
        Ok(Extent { offset, bytes: bytes.len() })
    }

    /// Puts the bytes of `extent` in place of those in `buffer`.
    pub(super) fn read(&self, extent: Extent, buffer: &mut Vec<u8>) -> Result {
        buffer.resize(extent.bytes, 0);
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(extent.offset)).and_then(|_| file.read_exact(buffer)).at(&self.place)
    }
}
