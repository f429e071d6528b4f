//! The binary file of an imzML run.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use crate::error::{Result, bad_content};
use crate::format::run_output::Description;

const UUID: &str = "IMS:1000080";

/// An open `.ibd` file.
pub(super) struct Ibd {
    file: File,
    /// The identifier that the imzML file gives, until it has been checked.
    expected_uuid: Option<[u8; 16]>,
}

impl Ibd {
    pub(super) fn new(file: File, description: &Description) -> Self {
        let terms = description.get("file_description").and_then(|file| file["contents"].as_array());
        let uuid = terms.into_iter().flatten().find(|term| term["accession"] == UUID);
        Self { file, expected_uuid: uuid.and_then(|term| parse_uuid(term["value"].as_str()?)) }
    }

    pub(super) fn read(&mut self, offset: u64, length: u64) -> Result<Vec<u8>> {
        if let Some(expected) = self.expected_uuid.take() {
            let found = self.read(0, 16)?;
            if found != expected && found != as_windows_stores_it(expected) {
                bad_content!("the .ibd file beside it belongs to another run: their UUIDs differ");
            }
        }
        let mut bytes = Vec::new();
        self.file.seek(SeekFrom::Start(offset))?;
        if (&mut self.file).take(length).read_to_end(&mut bytes)? as u64 != length {
            bad_content!("the .ibd file is cut short: it ends before byte {}", offset.saturating_add(length));
        }
        Ok(bytes)
    }
}

fn parse_uuid(text: &str) -> Option<[u8; 16]> {
    let digits: String = text.chars().filter(char::is_ascii_hexdigit).collect();
    (digits.len() == 32).then_some(u128::from_str_radix(&digits, 16).ok()?.to_be_bytes())
}

/// The first three groups of a GUID are little-endian.
fn as_windows_stores_it(mut uuid: [u8; 16]) -> [u8; 16] {
    for group in [0..4, 4..6, 6..8] {
        uuid[group].reverse();
    }
    uuid
}
