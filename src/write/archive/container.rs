//! Puts finished members, and the index that lists them, into a ZIP of stored members with ZIP64 fields.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, Write};
use std::sync::Arc;
use std::sync::mpsc::sync_channel;

use serde_json::{Map, Value, json};
use zip::write::SimpleFileOptions;

use crate::archive::{Entity, Kind, Sha512};
use crate::base::limits;
use crate::store::INDEX_NAME;

/// A Parquet file that is ready to go into the archive.
pub(super) struct FinishedMember {
    pub(super) entity: Entity,
    pub(super) kind: Kind,
    pub(super) file: File,
    pub(super) column_mapping: Vec<Value>,
}

const BUFFER: usize = 1 << 20;

pub(super) fn write(
    out: impl Write + Seek,
    members: Vec<FinishedMember>,
    description: &Map<String, Value>,
) -> io::Result<()> {
    let mut zip = zip::ZipWriter::new(FailsOnce { out: BufWriter::with_capacity(BUFFER, out), has_failed: false });
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored).large_file(true);
    let mut files = Vec::new();
    for member in members {
        let name = member_name(member.entity, member.kind);
        zip.start_file(&name, stored)?;
        let checksum = copy_and_hash(member.file, &mut zip)?;
        files.push(json!({
            "name": name,
            "entity_type": member.entity.name(),
            "data_kind": member.kind.name(),
            "checksum": checksum,
            "column_mapping": member.column_mapping,
            "parameters": [],
        }));
    }
    let index = json!({ "files": files, "metadata": description }).to_string();
    // A larger one would be refused when the archive is read.
    limits::INDEX_JSON.check(index.len() as u64).map_err(io::Error::other)?;
    zip.start_file(INDEX_NAME, stored)?;
    zip.write_all(index.as_bytes())?;
    zip.finish()?.flush()
}

/// Copies `file`, and gives its SHA-512. That takes longer than the copy, so it has a thread of its own.
fn copy_and_hash(mut file: File, out: &mut impl Write) -> io::Result<String> {
    std::thread::scope(|scope| {
        let (sender, parts) = sync_channel::<Arc<Vec<u8>>>(4);
        let hashing = scope.spawn(move || {
            let mut hash = Sha512::new();
            parts.into_iter().for_each(|part| hash.update(&part));
            hash.finish()
        });
        loop {
            let mut part = Vec::with_capacity(BUFFER);
            if (&mut file).take(BUFFER as u64).read_to_end(&mut part)? == 0 {
                break;
            }
            let part = Arc::new(part);
            sender.send(Arc::clone(&part)).map_err(io::Error::other)?;
            out.write_all(&part)?;
        }
        drop(sender);
        hashing.join().map_err(|_| io::Error::other("its checksum could not be computed"))
    })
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

/// The ZIP writer tries again when it is dropped, and prints what goes wrong then. After the
/// first failure, which the caller reports, this takes bytes without writing them.
struct FailsOnce<W> {
    out: W,
    has_failed: bool,
}

impl<W> FailsOnce<W> {
    fn attempt<T>(&mut self, otherwise: T, action: impl FnOnce(&mut W) -> io::Result<T>) -> io::Result<T> {
        if self.has_failed { Ok(otherwise) } else { action(&mut self.out).inspect_err(|_| self.has_failed = true) }
    }
}

impl<W: Write> Write for FailsOnce<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(bytes.len(), |out| out.write_all(bytes).map(|()| bytes.len()))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt((), Write::flush)
    }
}

impl<W: Seek> Seek for FailsOnce<W> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.attempt(u64::MAX / 2, |out| out.seek(to))
    }
}
