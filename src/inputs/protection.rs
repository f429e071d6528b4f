//! Tells what is at the place of an output.

use crate::archive::is_zip_archive;
use crate::error::{Error, Result};
use crate::store::{INDEX_NAME, Io, Location, Object, STUDY_INDEX_FOLDER, is_archive_name};

/// Whether `output` is or would be taken for an archive, a member of an unpacked one, or a part of an index.
pub(super) async fn is_part_of_archive(io: &Io, output: &Location) -> Result<bool> {
    let real = output.local_path().and_then(|path| Location::parse(path.canonicalize().ok()?.to_str()?).ok());
    for place in std::iter::once(output).chain(&real) {
        let name = place.file_name();
        let is_index =
            name.to_ascii_lowercase().ends_with(".mzindex") || place.parts().any(|part| part == STUDY_INDEX_FOLDER);
        if is_archive_name(name) || name == INDEX_NAME || is_index {
            return Ok(true);
        }
        let Some(object) = open(io, place).await? else { continue };
        if is_zip_archive(io, object).await || is_member(io, place).await? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether the index of an unpacked archive beside `file` names it.
async fn is_member(io: &Io, file: &Location) -> Result<bool> {
    let Some(index) = open(io, &file.parent().join(INDEX_NAME)).await? else { return Ok(false) };
    crate::limits::INDEX_JSON.check(index.size)?;
    let index: serde_json::Value = serde_json::from_slice(&index.read(io, 0..index.size).await?).unwrap_or_default();
    // One that cannot be understood may name it.
    Ok(index["files"].as_array().is_none_or(|members| members.iter().any(|member| member["name"] == file.file_name())))
}

/// `None` unless `file` is there and holds something. A pipe or a device is not opened.
async fn open(io: &Io, file: &Location) -> Result<Option<std::sync::Arc<Object>>> {
    if file.local_path().is_some_and(|path| !path.is_file()) {
        return Ok(None);
    }
    match Object::open_if_present(io, file).await {
        Err(Error::Content(_)) => Ok(None),
        opened => opened,
    }
}

pub(super) async fn exists(io: &Io, file: &Location) -> Result<bool> {
    Ok(open(io, file).await?.is_some())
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
