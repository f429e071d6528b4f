//! One run: its archive, its name and the values of its Hive folders.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use percent_encoding::percent_decode_str;

use crate::archive::Archive;
use crate::base::error::{At, Error, Result};
use crate::base::platform::Platform;
use crate::format::RunSource;
use crate::index::study::{Entry, Segment, StudyIndex};
use crate::ingest::open_copy;
use crate::store::{Found, Io, Location};

/// One archive of a study, under its name.
#[derive(Debug, Clone)]
pub(crate) struct Run {
    pub(crate) name: String,
    pub(crate) archive: Arc<Archive>,
    /// The `key=value` folders above the archive.
    pub(super) folders: Vec<(String, Option<String>)>,
    /// Its place in a study index, if that has this very content.
    pub(crate) cataloged: Option<Cataloged>,
}

/// A run's row in a catalog.
#[derive(Debug, Clone)]
pub(crate) struct Cataloged {
    pub(crate) index: Arc<StudyIndex>,
    pub(crate) row: usize,
}

impl Cataloged {
    pub(crate) fn entry(&self) -> &Entry {
        &self.index.catalog.entries[self.row]
    }
}

/// Those of some runs that one segment holds.
pub(crate) struct SegmentRuns<'a> {
    pub(crate) index: &'a Arc<StudyIndex>,
    pub(crate) segment: &'a Segment,
    /// The id of each and its place among the runs, ascending.
    pub(crate) runs: Vec<(u32, usize)>,
}

impl SegmentRuns<'_> {
    /// Those whose ids are from `first` to `last`.
    pub(crate) fn between(&self, first: u32, last: u32) -> &[(u32, usize)] {
        let rest = &self.runs[self.runs.partition_point(|(id, _)| *id < first)..];
        &rest[..rest.partition_point(|(id, _)| *id <= last)]
    }
}

/// The cataloged among `runs`.
pub(crate) fn by_segment(runs: &[Run]) -> Vec<SegmentRuns<'_>> {
    let mut groups: Vec<SegmentRuns> = Vec::new();
    for (place, run) in runs.iter().enumerate() {
        let Some(cataloged @ Cataloged { index, .. }) = &run.cataloged else { continue };
        let id = cataloged.entry().id;
        match groups.iter_mut().rfind(|group| Arc::ptr_eq(group.index, index) && group.segment.runs.contains(&id)) {
            Some(group) => group.runs.push((id, place)),
            None => groups.extend(index.catalog.segment_of(id).map(|at| SegmentRuns {
                index,
                segment: &index.catalog.manifest.segments[at],
                runs: vec![(id, place)],
            })),
        }
    }
    groups.iter_mut().for_each(|group| group.runs.sort_unstable());
    groups
}

impl Run {
    pub(crate) async fn open(io: &Io, name: String, found: Found) -> Result<Self> {
        Ok(Self::new(name, open_archive(io, found).await?, None))
    }

    pub(crate) fn new(name: String, archive: Archive, cataloged: Option<Cataloged>) -> Self {
        Self { name, folders: hive_folders(&archive.location), archive: Arc::new(archive), cataloged }
    }

    /// The value of a Hive folder, as the type of its column.
    pub(crate) fn folder_value(&self, key: &str, ty: &DataType) -> Result<ScalarValue> {
        let value = self.folders.iter().rfind(|(name, _)| name == key).and_then(|(_, value)| value.clone());
        ScalarValue::Utf8(value).cast_to(ty).at(&self.archive.location)
    }
}

/// The archive that was found, or the copy of a run in another format.
async fn open_archive(io: &Io, found: Found) -> Result<Archive> {
    let location = found.location.clone();
    let source = match RunSource::named(io, &found).await.at(&location)? {
        Some(source) => source,
        None => match Archive::open(io, found.clone()).await {
            Ok(archive) => return Ok(archive),
            Err(error @ Error::Content(_)) => {
                RunSource::by_content(io, &found).await.and_then(|source| source.ok_or(error)).at(&location)?
            }
            Err(error) => return Err(error.at(&location)),
        },
    };
    let copy = match io.plans_for_elsewhere() {
        false => Box::pin(open_copy(io, &source)).await?,
        true if source.is_archive(io).await.at(&location)? => None,
        true => return Err(convert_first(&location, "a cluster").at(&location)),
    };
    match copy {
        Some(copy) => Ok(copy),
        None => Archive::open(io, found).await.at(&location),
    }
}

/// The error for a run in another format, where `what` takes only archives.
pub(crate) fn convert_first(run: &Location, what: &str) -> Error {
    let run = Platform::HERE.quoted(&run.to_string());
    Error::Usage(format!(
        "{what} takes archives only, so this run must be converted first: mzpeak-sql convert {run} study/"
    ))
}

fn hive_folders(location: &Location) -> Vec<(String, Option<String>)> {
    let pairs = location.path().rsplit('/').skip(1).filter_map(|folder| folder.split_once('='));
    let pairs = pairs.filter(|(key, _)| !key.is_empty() && key.chars().all(|c| c.is_alphanumeric() || c == '_'));
    let value = |text: &str| {
        (!matches!(text, "" | "__HIVE_DEFAULT_PARTITION__"))
            .then(|| percent_decode_str(text).decode_utf8_lossy().into_owned())
    };
    let mut folders: Vec<_> = pairs.map(|(key, text)| (key.to_lowercase(), value(text))).collect();
    folders.reverse();
    folders
}
