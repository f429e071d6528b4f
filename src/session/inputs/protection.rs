//! Tells what is at the place of an output.

use crate::archive::is_zip_archive;
use crate::base::error::Result;
use crate::store::{INDEX_NAME, Io, Location, Object, STUDY_INDEX_FOLDER, is_archive_name};

/// What is at the place of an output.
pub(super) enum Occupant {
    Nothing,
    /// Also a member of an unpacked one, a part of an index, and a new file that would be taken for any of them.
    Archive,
    OtherFile,
}

pub(super) async fn occupant_of(io: &Io, output: &Location) -> Result<Occupant> {
    let real = output.local_path().and_then(|path| Location::parse(path.canonicalize().ok()?.to_str()?).ok());
    let behind_link = real.filter(|real| real.canonical() != output.canonical());
    let mut occupant = Occupant::Nothing;
    for place in std::iter::once(output).chain(&behind_link) {
        let name = place.file_name();
        let is_index =
            name.to_ascii_lowercase().ends_with(".mzindex") || place.parts().any(|part| part == STUDY_INDEX_FOLDER);
        if is_archive_name(name) || name == INDEX_NAME || is_index {
            return Ok(Occupant::Archive);
        }
        let Some(object) = open(io, place).await? else { continue };
        if is_zip_archive(io, object).await || is_member(io, place).await? {
            return Ok(Occupant::Archive);
        }
        occupant = Occupant::OtherFile;
    }
    Ok(occupant)
}

/// Whether the index of an unpacked archive beside `file` names it.
async fn is_member(io: &Io, file: &Location) -> Result<bool> {
    let Some(index) = open(io, &file.parent().join(INDEX_NAME)).await? else { return Ok(false) };
    crate::base::limits::INDEX_JSON.check(index.size)?;
    let index: serde_json::Value = serde_json::from_slice(&index.read(io, 0..index.size).await?).unwrap_or_default();
    // One that cannot be understood may name it.
    Ok(index["files"].as_array().is_none_or(|members| members.iter().any(|member| member["name"] == file.file_name())))
}

/// `None` unless `file` is there and holds something. A pipe or a device is not opened.
async fn open(io: &Io, file: &Location) -> Result<Option<std::sync::Arc<Object>>> {
    if file.local_path().is_some_and(|path| !path.is_file()) {
        return Ok(None);
    }
    Object::open_output(io, file).await
}

/// Whether both name one file, by whatever links or letter case.
pub(crate) fn is_same_file(a: &Location, b: &Location) -> bool {
    a.canonical() == b.canonical() || identity(a).is_some_and(|own| Some(own) == identity(b))
}

#[cfg(unix)]
fn identity(file: &Location) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    file.local_path()?.metadata().ok().map(|status| (status.dev(), status.ino()))
}

#[cfg(not(unix))]
fn identity(file: &Location) -> Option<std::path::PathBuf> {
    file.local_path()?.canonicalize().ok()
}
