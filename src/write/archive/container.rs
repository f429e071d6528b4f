//! Puts finished members, and the index that lists them, into a ZIP of stored members with ZIP64 fields.

use std::fs::File;
use std::io::{BufReader, BufWriter, Seek, Write};

use serde_json::{Map, Value, json};
use zip::write::SimpleFileOptions;

use crate::archive::{Entity, Kind};
use crate::store::INDEX_NAME;

/// Each member comes with its column mapping.
pub(super) fn write(
    out: impl Write + Seek,
    members: Vec<(Entity, Kind, File, Vec<Value>)>,
    description: &Map<String, Value>,
) -> std::io::Result<()> {
    let mut zip = zip::ZipWriter::new(FailsOnce { out: BufWriter::with_capacity(1 << 20, out), has_failed: false });
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored).large_file(true);
    let mut files = Vec::new();
    for (entity, kind, file, mapping) in members {
        let name = member_name(entity, kind);
        zip.start_file(&name, stored)?;
        std::io::copy(&mut BufReader::with_capacity(1 << 20, file), &mut zip)?;
        files.push(json!({ "name": name, "entity_type": entity.name(), "data_kind": kind.name(), "column_mapping": mapping, "parameters": [] }));
    }
    zip.start_file(INDEX_NAME, stored)?;
    zip.write_all(json!({ "files": files, "metadata": description }).to_string().as_bytes())?;
    zip.finish()?.flush()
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
    fn attempt<T>(&mut self, otherwise: T, action: impl FnOnce(&mut W) -> std::io::Result<T>) -> std::io::Result<T> {
        if self.has_failed { Ok(otherwise) } else { action(&mut self.out).inspect_err(|_| self.has_failed = true) }
    }
}

impl<W: Write> Write for FailsOnce<W> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.attempt(bytes.len(), |out| out.write_all(bytes).map(|()| bytes.len()))
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.attempt((), Write::flush)
    }
}

impl<W: Seek> Seek for FailsOnce<W> {
    fn seek(&mut self, to: std::io::SeekFrom) -> std::io::Result<u64> {
        self.attempt(u64::MAX / 2, |out| out.seek(to))
    }
}
