//! Puts finished members, and the index that lists them, into a ZIP of stored members with ZIP64 fields.

use std::io::{self, BufWriter, Seek, SeekFrom, Write};

use serde_json::{Map, Value, json};

use super::member_bytes::{MemberBytes, Sums};
use crate::archive::{Entity, Kind};
use crate::base::limits;
use crate::store::INDEX_NAME;

/// A Parquet file that is ready to go into the archive.
pub(super) struct FinishedMember {
    pub(super) entity: Entity,
    pub(super) kind: Kind,
    pub(super) bytes: MemberBytes,
    pub(super) column_mapping: Vec<Value>,
}

/// Version 4.5 of the specification brought ZIP64.
const VERSION: u16 = 45;
/// Stands for a size or an offset that is in the ZIP64 field.
const IN_ZIP64: u32 = u32::MAX;

/// A member's place in the ZIP.
struct ZipEntry {
    name: String,
    offset: u64,
    size: u64,
    crc: u32,
}

impl ZipEntry {
    /// The fields that the two headers share, from the version that is needed to the length of the ZIP64 field.
    fn common_fields(&self, zip64: &[u8]) -> Vec<u8> {
        const FIRST_OF_JANUARY_1980: u16 = 1 << 5 | 1;
        let [flags, stored, time] = [0_u16; 3];
        let mut fields = [VERSION, flags, stored, time, FIRST_OF_JANUARY_1980].map(u16::to_le_bytes).concat();
        fields.extend([self.crc, IN_ZIP64, IN_ZIP64].map(u32::to_le_bytes).concat());
        fields.extend([self.name.len() as u16, zip64.len() as u16].map(u16::to_le_bytes).concat());
        fields
    }

    fn local_header(&self) -> Vec<u8> {
        let zip64 = zip64_field(&[self.size, self.size]);
        [b"PK\x03\x04", &self.common_fields(&zip64)[..], self.name.as_bytes(), &zip64].concat()
    }

    fn central_header(&self) -> Vec<u8> {
        const MADE_ON_UNIX: u16 = 3 << 8 | VERSION;
        const READABLE_FILE: u32 = 0o100644 << 16;
        let zip64 = zip64_field(&[self.size, self.size, self.offset]);
        let mut header = [b"PK\x01\x02", &MADE_ON_UNIX.to_le_bytes()[..], &self.common_fields(&zip64)].concat();
        // No comment, the first disk, and no internal attributes.
        header.extend([0; 6]);
        header.extend([READABLE_FILE, IN_ZIP64].map(u32::to_le_bytes).concat());
        [&header, self.name.as_bytes(), &zip64].concat()
    }
}

fn zip64_field(values: &[u64]) -> Vec<u8> {
    let mut field = [1, size_of_val(values) as u16].map(u16::to_le_bytes).concat();
    field.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    field
}

/// The central directory, which begins at `offset`, and the records that end the ZIP.
fn directory(entries: &[ZipEntry], offset: u64) -> Vec<u8> {
    let mut bytes: Vec<u8> = entries.iter().flat_map(ZipEntry::central_header).collect();
    let (size, count) = (bytes.len() as u64, entries.len() as u64);
    if offset + size >= u64::from(IN_ZIP64) {
        const REST_OF_RECORD: u64 = 44;
        bytes.extend([b"PK\x06\x06", &REST_OF_RECORD.to_le_bytes()[..]].concat());
        bytes.extend([VERSION, VERSION, 0, 0, 0, 0].map(u16::to_le_bytes).concat());
        bytes.extend([count, count, size, offset].map(u64::to_le_bytes).concat());
        bytes.extend([b"PK\x06\x07", &[0; 4][..], &(offset + size).to_le_bytes(), &1_u32.to_le_bytes()].concat());
    }
    bytes.extend(b"PK\x05\x06");
    bytes.extend([0, 0, count as u16, count as u16].map(u16::to_le_bytes).concat());
    bytes.extend([size as u32, offset.try_into().unwrap_or(IN_ZIP64)].map(u32::to_le_bytes).concat());
    bytes.extend([0; 2]);
    bytes
}

/// Where the bytes of this member begin if it is the first.
pub(super) fn start_of_first(entity: Entity, kind: Kind) -> u64 {
    ZipEntry { name: member_name(entity, kind), offset: 0, size: 0, crc: 0 }.local_header().len() as u64
}

/// A member that lies in `out` already must come first.
pub(super) fn write(
    mut out: impl Write + Seek,
    members: Vec<FinishedMember>,
    description: &Map<String, Value>,
) -> io::Result<()> {
    let mut offset = out.stream_position()?;
    let mut out = BufWriter::with_capacity(1 << 20, out);
    let mut entries = Vec::new();
    let mut files = Vec::new();
    for mut member in members {
        let Sums { size, crc, sha512 } = member.bytes.sums();
        let entry = ZipEntry { name: member_name(member.entity, member.kind), offset, size, crc };
        let header = entry.local_header();
        out.write_all(&header)?;
        offset += header.len() as u64 + size;
        if member.bytes.is_in_place() {
            out.seek(SeekFrom::Start(offset))?;
        } else {
            member.bytes.copy_to(&mut out)?;
        }
        member.bytes.finish_sync()?;
        files.push(json!({
            "name": entry.name,
            "entity_type": member.entity.name(),
            "data_kind": member.kind.name(),
            "checksum": sha512,
            "column_mapping": member.column_mapping,
            "parameters": [],
        }));
        entries.push(entry);
    }
    let index = json!({ "files": files, "metadata": description }).to_string().into_bytes();
    // A larger one would be refused when the archive is read.
    limits::INDEX_JSON.check(index.len() as u64).map_err(io::Error::other)?;
    let entry =
        ZipEntry { name: INDEX_NAME.to_owned(), offset, size: index.len() as u64, crc: crc32fast::hash(&index) };
    let member = [entry.local_header(), index].concat();
    entries.push(entry);
    out.write_all(&member)?;
    out.write_all(&directory(&entries, offset + member.len() as u64))?;
    out.flush()
}

fn member_name(entity: Entity, kind: Kind) -> String {
    let stem = match entity {
        Entity::Spectrum => "spectra",
        Entity::Chromatogram => "chromatograms",
        Entity::WavelengthSpectrum => "wavelength_spectra",
    };
    match kind {
        Kind::DataArrays => format!("{stem}_data.parquet"),
        Kind::Peaks | Kind::Metadata => format!("{stem}_{}.parquet", kind.name()),
        _ => format!("{stem}_metadata_{}.parquet", kind.name()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_member_beyond_four_gibibytes_is_found_by_another_reader() {
        let first = ZipEntry { name: "first".to_owned(), offset: 0, size: 5 << 30, crc: 0 };
        let offset = first.local_header().len() as u64 + first.size;
        let second = ZipEntry { name: "second".to_owned(), offset, size: 2, crc: crc32fast::hash(b"hi") };
        let mut sparse = tempfile::tempfile().unwrap();
        sparse.write_all(&first.local_header()).unwrap();
        sparse.seek(SeekFrom::Start(offset)).unwrap();
        sparse.write_all(&[&second.local_header()[..], b"hi"].concat()).unwrap();
        let end = sparse.stream_position().unwrap();
        sparse.write_all(&directory(&[first, second], end)).unwrap();
        let mut zip = zip::ZipArchive::new(sparse).unwrap();
        assert_eq!(zip.by_name("first").unwrap().size(), 5 << 30);
        assert_eq!(io::read_to_string(zip.by_name("second").unwrap()).unwrap(), "hi");
    }
}
