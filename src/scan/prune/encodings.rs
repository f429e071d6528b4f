//! Reads the encodings of chunks, which mostly stay the same for whole pages.

use std::ops::Range;

use super::member::MemberScan;
use crate::base::error::{Result, bad_content};
use crate::codec::chunk::ChunkEncoding;
use crate::scan::page::LeafReader;
use crate::store::Fetched;

pub(super) struct Encodings<'a> {
    scan: &'a MemberScan,
    reader: LeafReader<u8>,
    term: Vec<u8>,
    /// The last one, and the rows that are known to have it.
    known: (ChunkEncoding, Range<u64>),
}

impl<'a> Encodings<'a> {
    pub(super) fn new(scan: &'a MemberScan, leaf: usize) -> Self {
        Self {
            scan,
            reader: LeafReader::new(&scan.member, leaf),
            term: Vec::new(),
            known: (ChunkEncoding::Basic, 0..0),
        }
    }

    #[inline]
    pub(super) fn of(&mut self, fetched: &Fetched, spectrum: i64, rows: &Range<u64>) -> Result<ChunkEncoding> {
        if !self.known.1.contains(&rows.start) {
            self.reader.replace(fetched, rows.clone(), 0, &mut self.term)?;
            let rows = rows.start..rows.end + self.reader.repeats_ahead();
            self.known = (parse_encoding(self.scan, spectrum, &self.term)?, rows);
        }
        Ok(self.known.0)
    }
}

fn parse_encoding(scan: &MemberScan, spectrum: i64, term: &[u8]) -> Result<ChunkEncoding> {
    match str::from_utf8(term).ok().and_then(ChunkEncoding::from_accession) {
        Some(encoding) => Ok(encoding),
        None if term.is_empty() => bad_content!("{} has a chunk with no encoding", scan.name_of(spectrum)),
        None => bad_content!(
            "{} uses chunk encoding {:.60}, which this version cannot read",
            scan.name_of(spectrum),
            String::from_utf8_lossy(term)
        ),
    }
}
