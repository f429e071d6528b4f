//! A run as it is sent to an executor. It names one version of one archive, so an executor reads what was planned or
//! fails.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use chrono::DateTime;
use futures::{StreamExt, TryStreamExt, stream};
use object_store::ObjectMeta;
use serde::{Deserialize, Serialize};

use crate::archive::{Archive, MemberSizes};
use crate::base::error::{At, Result, bad_usage};
use crate::index::study::StudyIndex;
use crate::store::{Found, Io, Location, Object, Shape};
use crate::study::{Cataloged, Run};

/// What tells one version of an object from another.
#[derive(Serialize, Deserialize)]
struct Version {
    size: u64,
    modified_micros: i64,
    tag: Option<String>,
}

/// The versions of an archive's file or files.
#[derive(Serialize, Deserialize)]
enum Stored {
    File(Version),
    Folder(BTreeMap<String, Version>),
}

/// A study's folder, and the generation of its index.
type Generation = ([String; 3], u64);

/// Where a catalog has a run.
#[derive(Serialize, Deserialize)]
struct CatalogRow {
    generation: Generation,
    row: usize,
    fingerprint: String,
}

/// The file or files of a run, in any format.
#[derive(Serialize, Deserialize)]
pub(crate) struct SentFound {
    location: [String; 3],
    stored: Stored,
}

/// One run.
#[derive(Serialize, Deserialize)]
pub(crate) struct Row {
    name: String,
    found: SentFound,
    sizes: MemberSizes,
    cataloged: Option<CatalogRow>,
}

pub(crate) fn sendable(location: &Location) -> Result<[String; 3]> {
    let Some(parts) = location.to_parts() else {
        bad_usage!(
            "{location}: a URL with a signature or a password is not sent to a cluster; \
             name the bucket, and give each executor its credentials"
        );
    };
    Ok(parts)
}

impl Version {
    fn of(object: &Object) -> Self {
        let (modified, tag) = (object.modified(), object.tag());
        Self { size: object.size, modified_micros: modified.timestamp_micros(), tag: tag.map(str::to_owned) }
    }

    fn object(self, io: &Io, location: &Location) -> Result<Arc<Object>> {
        let last_modified = DateTime::from_timestamp_micros(self.modified_micros).unwrap_or_default();
        let meta = ObjectMeta { location: "".into(), last_modified, size: self.size, e_tag: self.tag, version: None };
        Object::listed(io, location, &meta)
    }
}

impl SentFound {
    pub(crate) fn new(location: &Location, shape: &Shape) -> Result<Self> {
        let stored = match shape.clone() {
            Shape::File(object) => Stored::File(Version::of(&object)),
            Shape::Folder { files, .. } => {
                Stored::Folder(files.into_iter().map(|(name, object)| (name, Version::of(&object))).collect())
            }
            Shape::Unreadable(cause) => return Err(cause.at(location)),
        };
        Ok(Self { location: sendable(location)?, stored })
    }

    pub(crate) fn receive(self, io: &Io) -> Result<Found> {
        let location = Location::from_parts(self.location)?;
        let shape = match self.stored {
            Stored::File(version) => version.object(io, &location).map(Shape::File),
            Stored::Folder(files) => files
                .into_iter()
                .map(|(name, version)| version.object(io, &location.join(&name)).map(|object| (name, object)))
                .collect::<Result<_>>()
                .map(|files| Shape::Folder { files, listed: true }),
        };
        Ok(Found { shape: shape.at(&location)?, location })
    }
}

impl Row {
    pub(crate) fn of(run: &Run) -> Result<Self> {
        let found = SentFound::new(&run.archive.location, &run.archive.shape)?;
        Ok(Self { name: run.name.clone(), found, sizes: run.archive.sizes, cataloged: None })
    }

    /// For a scan that looks things up in the run's study index.
    pub(super) fn with_catalog(run: &Run) -> Result<Self> {
        let mut row = Self::of(run)?;
        if let Some(cataloged @ Cataloged { index, .. }) = &run.cataloged {
            let generation = (sendable(&index.folder.study)?, index.generation);
            row.cataloged =
                Some(CatalogRow { generation, row: cataloged.row, fingerprint: cataloged.entry().fingerprint.clone() });
        }
        Ok(row)
    }

    /// The run, with its archive left unopened until it is needed.
    pub(crate) fn unopened(self, io: &Io) -> Result<Run> {
        Ok(Run::new(self.name, Archive::unopened(self.found.receive(io)?, self.sizes), None))
    }

    async fn open(mut self, io: &Io, indexes: &HashMap<Generation, Option<Arc<StudyIndex>>>) -> Result<Run> {
        let cataloged = self.cataloged.take().and_then(|sent| {
            let index = Arc::clone(indexes.get(&sent.generation)?.as_ref()?);
            (index.catalog.entries.get(sent.row)?.fingerprint == sent.fingerprint)
                .then_some(Cataloged { index, row: sent.row })
        });
        let mut run = self.unopened(io)?;
        if cataloged.is_none() {
            run.archive.ensure_open(io).await?;
        }
        run.cataloged = cataloged;
        Ok(run)
    }
}

/// Opens `rows`, and each catalog that they name once.
pub(super) async fn open(io: &Io, rows: Vec<Row>) -> Result<Vec<Run>> {
    let mut indexes: HashMap<Generation, Option<Arc<StudyIndex>>> = HashMap::new();
    for generation in rows.iter().filter_map(|row| Some(&row.cataloged.as_ref()?.generation)) {
        if !indexes.contains_key(generation) {
            let opened =
                StudyIndex::open_generation(io, Location::from_parts(generation.0.clone())?, generation.1).await;
            // An update may have replaced it since the query was planned. The archives tell the same.
            indexes.insert(generation.clone(), opened.ok().map(Arc::new));
        }
    }
    let opening: Vec<_> = rows.into_iter().map(|row| row.open(io, &indexes)).collect();
    let opened = stream::iter(opening).buffered(io.concurrency()).try_collect().await;
    opened.at("an executor, with its own files and storage options, cannot open what the query found")
}
