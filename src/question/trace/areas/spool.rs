//! Records that are written once and then read in their order. They move to a temporary file when they are many.

use std::io::{BufReader, Read, Seek, Write};

use tempfile::SpooledTempFile;

use crate::base::error::{At, Result};

/// So many bytes stay in memory.
pub(super) const IN_MEMORY: usize = 1 << 20;
const BUFFER_BYTES: usize = 256 << 10;

fn place() -> String {
    format!("the temporary file of traces in {}", std::env::temp_dir().display())
}

pub(super) struct Spool {
    file: SpooledTempFile,
    pending: Vec<u8>,
}

pub(super) struct SpoolReader {
    file: BufReader<SpooledTempFile>,
    record: Vec<u8>,
}

impl Default for Spool {
    fn default() -> Self {
        Self { file: SpooledTempFile::new(IN_MEMORY), pending: Vec::new() }
    }
}

impl Spool {
    pub(super) fn push(&mut self, record: &[u8]) -> Result {
        self.pending.extend_from_slice(&record.len().to_le_bytes());
        self.pending.extend_from_slice(record);
        if self.pending.len() >= BUFFER_BYTES { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result {
        self.file.write_all(&self.pending).at(place())?;
        self.pending.clear();
        Ok(())
    }

    pub(super) fn into_reader(mut self) -> Result<SpoolReader> {
        self.flush()?;
        self.file.rewind().at(place())?;
        Ok(SpoolReader { file: BufReader::with_capacity(BUFFER_BYTES, self.file), record: Vec::new() })
    }
}

impl SpoolReader {
    pub(super) fn next_record(&mut self) -> Result<&[u8]> {
        let mut read = || {
            let mut length = [0; size_of::<usize>()];
            self.file.read_exact(&mut length)?;
            self.record.resize(usize::from_le_bytes(length), 0);
            self.file.read_exact(&mut self.record)
        };
        if let Err(fault) = read() {
            return Err(fault).at(place());
        }
        Ok(&self.record)
    }
}
