//! The formats that runs are converted from, and how each is recognized.

use std::sync::Arc;

use super::unreadable::needs_other_converter;
use super::{mgf, msp};
use crate::archive::begins_as_archive;
use crate::base::error::{Error, Result};
use crate::store::{Io, Location, Object};

/// A format of runs that is read here.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RunFormat {
    Mzml,
    Imzml,
    Mzxml,
    Mgf,
    Msp,
}

impl RunFormat {
    const ALL: [Self; 5] = [Self::Mzml, Self::Imzml, Self::Mzxml, Self::Mgf, Self::Msp];

    /// As people write it, which is also its extension.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Mzml => "mzML",
            Self::Imzml => "imzML",
            Self::Mzxml => "mzXML",
            Self::Mgf => "MGF",
            Self::Msp => "MSP",
        }
    }

    /// The format whose extension `name` has, gzipped or not, and the name without it.
    pub(crate) fn split_name(name: &str) -> Option<(Self, &str)> {
        let lowered = name.to_ascii_lowercase();
        let (stem, extension) = lowered.strip_suffix(".gz").unwrap_or(&lowered).rsplit_once('.')?;
        let format = Self::ALL.into_iter().find(|format| format.name().eq_ignore_ascii_case(extension))?;
        Some((format, &name[..stem.len()]))
    }

    pub(crate) fn of_name(name: &str) -> Option<Self> {
        Self::split_name(name).map(|(format, _)| format)
    }

    /// The format of the file `name`, whose text begins with `start`. All XML counts as mzML until its root is read.
    pub(super) fn of_text(name: &str, start: &str) -> Option<Self> {
        let named = Self::of_name(name);
        if start.trim_start().starts_with('<') {
            Some(Self::Mzml)
        } else if named == Some(Self::Mgf) || mgf::is_mgf(start) {
            Some(Self::Mgf)
        } else if named == Some(Self::Msp) || msp::is_msp(start) {
            Some(Self::Msp)
        } else {
            None
        }
    }

    fn of_head(head: &[u8]) -> Option<Self> {
        let marks = [("mzML", Self::Mzml), ("mzXML", Self::Mzxml), ("BEGIN IONS", Self::Mgf)];
        let found = marks.into_iter().find(|(mark, _)| memchr::memmem::find(head, mark.as_bytes()).is_some());
        found.map(|(_, format)| format)
    }
}

/// What to do with a file that was given as an archive, if it is a run in another format.
pub(crate) async fn needs_converting(io: &Io, location: &Location) -> Option<Error> {
    let object = Object::open(io, location).await.ok()?;
    let head = object.read(io, 0..object.size.min(1024)).await.ok()?;
    if begins_as_archive(&head) {
        return None;
    }
    needs_other_converter(location, &head).or_else(|| {
        let by_content = || Some((RunFormat::of_head(&head)?, "converted"));
        let (format, stem) = RunFormat::split_name(location.file_name()).or_else(by_content)?;
        Some(Error::Content(format!(
            "this is {}, which must be converted first: mzpeak-sql convert '{location}' '{stem}.mzpeak'",
            format.name()
        )))
    })
}

/// The input as an object, unless it is a ZIP, a Parquet file or a folder.
pub(crate) async fn text_object(io: &Io, input: &Location) -> Result<Option<Arc<Object>>> {
    let is_folder = input.local_path().is_some_and(|path| path.is_dir());
    let object = match Object::open(io, input).await {
        Err(Error::NotFound(_)) if is_folder || !input.is_local() => {
            return needs_other_converter(input, &[]).map_or(Ok(None), Err);
        }
        other => other?,
    };
    let head = object.read(io, 0..object.size.min(16)).await?;
    if begins_as_archive(&head) {
        return Ok(None);
    }
    needs_other_converter(input, &head).map_or(Ok(Some(object)), Err)
}
