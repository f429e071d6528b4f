//! The stored files of a run in another format, each in one version.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::run_file::begins_as_run;
use super::unreadable::{needs_other_converter, refuse_folder};
use crate::archive::begins_as_archive;
use crate::base::digest::digest;
use crate::base::error::{At, Error, Result, bad_content};
use crate::store::{Found, Io, Location, Object, RunFormat, Shape, TDF_FRAMES, TDF_NAME};

/// Where Bruker's DataAnalysis keeps a later calibration.
const RECALIBRATION: &str = "calibration.sqlite";

#[derive(Debug, Clone)]
pub(crate) struct RunSource {
    pub(crate) location: Location,
    pub(super) files: RunFiles,
}

#[derive(Debug, Clone)]
pub(super) enum RunFiles {
    /// With the `.ibd` of an imzML file.
    One {
        file: Arc<Object>,
        ibd: Option<Arc<Object>>,
    },
    Tdf {
        tables: Arc<Object>,
        frames: Arc<Object>,
        recalibration: Option<Arc<Object>>,
    },
}

impl RunSource {
    /// The run at `input`. `None` if that is an archive, or a folder of something else.
    pub(crate) async fn at(io: &Io, input: &Location) -> Result<Option<Self>> {
        if [TDF_NAME, TDF_FRAMES].contains(&input.file_name()) {
            return Self::of_folder(io, &input.parent(), None).await.map(Some);
        }
        let is_folder = input.local_path().is_some_and(|path| path.is_dir());
        let may_be_tdf = is_folder || RunFormat::of_name(input.file_name()) == Some(RunFormat::Tdf);
        if may_be_tdf && Object::open_if_present(io, &input.join(TDF_NAME)).await.at(TDF_NAME)?.is_some() {
            return Self::of_folder(io, input, None).await.map(Some);
        }
        let object = match Object::open(io, input).await {
            Err(Error::NotFound(_)) if is_folder || !input.is_local() => {
                return refuse_folder(io, input).await.map_or(Ok(None), Err);
            }
            other => other?,
        };
        let source = Self::of_file(io, object).await?;
        Ok((!source.is_archive(io).await?).then_some(source))
    }

    /// The run that a search has found, unless by its name that is an archive. No byte of it is read.
    pub(crate) async fn named(io: &Io, found: &Found) -> Result<Option<Self>> {
        match (found.format(), &found.shape) {
            (Some(_), Shape::File(object)) => Self::of_file(io, Arc::clone(object)).await.map(Some),
            (Some(_), Shape::Folder { files, listed }) => {
                Self::of_folder(io, &found.location, listed.then_some(files)).await.map(Some)
            }
            (None, _) | (_, Shape::Unreadable(_)) => Ok(None),
        }
    }

    /// The run in a file that is neither named as one nor an archive. A vendor's file is an error that says what to do.
    pub(crate) async fn by_content(io: &Io, found: &Found) -> Result<Option<Self>> {
        let Shape::File(file) = &found.shape else { return Ok(None) };
        let head = file.read(io, 0..file.size.min(1024)).await?;
        if begins_as_archive(&head) {
            return Ok(None);
        }
        match needs_other_converter(&found.location, &head) {
            Some(advice) => Err(advice),
            None if begins_as_run(&head) => Self::of_file(io, Arc::clone(file)).await.map(Some),
            None => Ok(None),
        }
    }

    async fn of_file(io: &Io, file: Arc<Object>) -> Result<Self> {
        let ibd = find_ibd(io, &file.location).await?;
        Ok(Self { location: file.location.clone(), files: RunFiles::One { file, ibd } })
    }

    /// `listed` are the files in `folder`, if those are known.
    async fn of_folder(io: &Io, folder: &Location, listed: Option<&BTreeMap<String, Arc<Object>>>) -> Result<Self> {
        let find = async |name: &str| match listed {
            Some(files) => Ok(files.get(name).cloned()),
            None => Object::open_if_present(io, &folder.join(name)).await.at(name),
        };
        let (Some(tables), Some(frames)) = (find(TDF_NAME).await?, find(TDF_FRAMES).await?) else {
            bad_content!("a timsTOF run needs both {TDF_NAME} and {TDF_FRAMES} in its folder, and one is missing");
        };
        let files = RunFiles::Tdf { tables, frames, recalibration: find(RECALIBRATION).await? };
        Ok(Self { location: folder.clone(), files })
    }

    /// Whether it is an archive after all, whatever its name. A vendor's file is an error that says what to do.
    pub(crate) async fn is_archive(&self, io: &Io) -> Result<bool> {
        let RunFiles::One { file, .. } = &self.files else { return Ok(false) };
        let head = file.read(io, 0..file.size.min(16)).await?;
        if begins_as_archive(&head) {
            return Ok(true);
        }
        needs_other_converter(&self.location, &head).map_or(Ok(false), Err)
    }

    pub(crate) fn objects(&self) -> Vec<&Arc<Object>> {
        match &self.files {
            RunFiles::One { file, ibd } => [file].into_iter().chain(ibd).collect(),
            RunFiles::Tdf { tables, frames, recalibration } => {
                [tables, frames].into_iter().chain(recalibration).collect()
            }
        }
    }

    /// A text that changes whenever one of its files is written to.
    pub(crate) fn version(&self) -> String {
        digest(self.objects().iter().map(|object| object.stamp()))
    }

    pub(crate) fn size(&self) -> u64 {
        self.objects().iter().map(|object| object.size).sum()
    }

    /// Fails if a file on this machine has been written to since it was found. A store checks that with each request.
    pub(crate) async fn check_unchanged(&self, io: &Io) -> Result {
        for object in self.objects().into_iter().filter(|object| object.location.is_local()) {
            let now = Object::open_if_present(io, &object.location).await?;
            if now.is_none_or(|now| now.stamp() != object.stamp()) {
                return Err(Error::Changed);
            }
        }
        Ok(())
    }
}

/// The `.ibd` beside a file, unless the file's name says that it is no imzML.
async fn find_ibd(io: &Io, input: &Location) -> Result<Option<Arc<Object>>> {
    let name = input.file_name();
    let stem = match RunFormat::split_name(name) {
        Some((RunFormat::Imzml, stem)) => stem,
        None if !input.is_web() => name.rsplit_once('.').map_or(name, |(stem, _)| stem),
        _ => return Ok(None),
    };
    for extension in ["ibd", "IBD"] {
        let location = input.parent().join(&format!("{stem}.{extension}"));
        if let Some(object) = Object::open_if_present(io, &location).await.at(&location)? {
            return Ok(Some(object));
        }
    }
    Ok(None)
}
