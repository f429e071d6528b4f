//! The binary file of an imzML run.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use md5::Md5;
use sha1::{Digest, Sha1};
use sha2::Sha256;

use crate::base::digest::hex;
use crate::base::error::{Result, bad_content};
use crate::format::run_output::{Description, Warnings};

const UUID: &str = "IMS:1000080";

type Checksum = fn(&mut File) -> Result<String>;

/// The quickest first.
const CHECKSUMS: [(&str, &str, Checksum); 3] = [
    ("IMS:1000091", "SHA-1", checksum::<Sha1>),
    ("IMS:1000092", "SHA-256", checksum::<Sha256>),
    ("IMS:1000090", "MD5", checksum::<Md5>),
];

/// An open `.ibd` file.
pub(super) struct Ibd {
    file: File,
    /// The identifier that the imzML file gives, until it has been checked.
    expected_uuid: Option<[u8; 16]>,
    /// The name of the checksum that it gives, how to work that out, and its value.
    expected_checksum: Option<(&'static str, Checksum, String)>,
    was_read: bool,
}

impl Ibd {
    pub(super) fn new(file: File, description: &Description) -> Self {
        let terms = description.get("file_description").and_then(|file| file["contents"].as_array());
        let value = |accession: &str| {
            let term = terms.into_iter().flatten().find(|term| term["accession"] == accession)?;
            term["value"].as_str().map(str::trim).filter(|value| !value.is_empty())
        };
        let expected_checksum =
            CHECKSUMS.iter().find_map(|&(term, name, checksum)| Some((name, checksum, value(term)?.to_owned())));
        Self { file, expected_uuid: value(UUID).and_then(parse_uuid), expected_checksum, was_read: false }
    }

    /// Programs that edit a run often leave its old checksum, so a difference is no error.
    pub(super) fn compare_checksum(&mut self, warnings: &mut Warnings) -> Result {
        if let Some((name, checksum, expected)) = self.expected_checksum.take().filter(|_| self.was_read)
            && !checksum(&mut self.file)?.eq_ignore_ascii_case(&expected)
        {
            warnings.add(format!(
                "the .ibd file does not have the {name} checksum that is stated; it was changed, or is damaged"
            ));
        }
        Ok(())
    }

    pub(super) fn read(&mut self, offset: u64, length: u64) -> Result<Vec<u8>> {
        if let Some(expected) = self.expected_uuid.take() {
            let found = self.read(0, 16)?;
            if found != expected && found != as_windows_stores_it(expected) {
                bad_content!("the .ibd file beside it belongs to another run: their UUIDs differ");
            }
        }
        self.was_read = true;
        let mut bytes = Vec::new();
        self.file.seek(SeekFrom::Start(offset))?;
        if (&mut self.file).take(length).read_to_end(&mut bytes)? as u64 != length {
            bad_content!("the .ibd file is cut short: it ends before byte {}", offset.saturating_add(length));
        }
        Ok(bytes)
    }
}

/// In hexadecimal.
fn checksum<D: Digest>(file: &mut File) -> Result<String> {
    let mut digest = D::new();
    let mut buffer = vec![0; 1 << 20];
    file.rewind()?;
    while let length @ 1.. = file.read(&mut buffer)? {
        digest.update(&buffer[..length]);
    }
    Ok(hex(&digest.finalize()))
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
