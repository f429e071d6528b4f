//! The folder `_mzindex`, and the newest catalog in it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::catalog::Catalog;
use super::manifest::Part;
use super::part::PartFile;
use crate::base::error::{At, Error, Result};
use crate::store::{Io, Location, Object, STUDY_INDEX_FOLDER, files_below};

/// The files of a study's index at one moment.
#[derive(Debug, Clone)]
pub(crate) struct IndexFolder {
    /// The folder of the archives.
    pub(crate) study: Location,
    pub(crate) files: BTreeMap<String, Arc<Object>>,
}

impl IndexFolder {
    pub(crate) async fn list(io: &Io, study: &Location) -> Result<Self> {
        let location = study.join(STUDY_INDEX_FOLDER);
        Ok(Self { study: study.clone(), files: files_below(io, &location).await.at(&location)? })
    }

    pub(crate) fn location(&self) -> Location {
        self.study.join(STUDY_INDEX_FOLDER)
    }

    pub(crate) fn catalog_name(generation: u64) -> String {
        format!("catalog-{generation:06}.parquet")
    }

    /// A name for the folder of a segment, which no other writer of `generation` will take.
    pub(crate) fn segment_name(generation: u64) -> String {
        use std::hash::{BuildHasher, RandomState};
        format!("segment-{generation:06}-{:016x}", RandomState::new().hash_one(generation))
    }

    /// The generation that a file was written for, unless it is none of ours.
    pub(crate) fn generation_of(name: &str) -> Option<u64> {
        let digits = match name.strip_prefix("catalog-") {
            Some(rest) => rest.strip_suffix(".parquet")?,
            None => name.strip_prefix("segment-")?.split_once('/')?.0.split_once('-')?.0,
        };
        digits.parse::<u32>().ok().map(u64::from)
    }

    /// The catalog that counts, and its generation.
    pub(crate) fn newest(&self) -> Option<(u64, &Arc<Object>)> {
        let catalogs = self.files.iter().filter(|(name, _)| !name.contains('/'));
        let catalogs = catalogs.filter_map(|(name, object)| Some((Self::generation_of(name)?, object)));
        catalogs.max_by_key(|(generation, _)| *generation)
    }
}

/// An open study index.
pub(crate) struct StudyIndex {
    pub(crate) folder: IndexFolder,
    pub(crate) generation: u64,
    pub(crate) catalog: Arc<Catalog>,
}

impl std::fmt::Debug for StudyIndex {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "StudyIndex({}, {})", self.folder.study, self.generation)
    }
}

impl StudyIndex {
    /// `None` if no catalog has been published. One that is damaged or too new is an error.
    pub(crate) async fn open(io: &Io, mut folder: IndexFolder) -> Result<Option<Self>> {
        const TRIES: usize = 3;
        let mut tries = 1;
        loop {
            let Some((generation, object)) = folder.newest() else { return Ok(None) };
            match load_catalog(io, object).await {
                Ok(catalog) => return Ok(Some(Self { folder, generation, catalog })),
                // An update has replaced it since the listing.
                Err(fault) if matches!(fault.cause(), Error::Changed) && tries < TRIES => tries += 1,
                Err(fault) => return Err(fault),
            }
            folder = IndexFolder::list(io, &folder.study).await?;
        }
    }

    /// The generation that a query was planned with elsewhere.
    #[cfg(feature = "distributed")]
    pub(crate) async fn open_generation(io: &Io, study: Location, generation: u64) -> Result<Self> {
        let folder = IndexFolder { study, files: BTreeMap::new() };
        let location = folder.location().join(&IndexFolder::catalog_name(generation));
        let catalog = load_catalog(io, &Object::open(io, &location).await.at(&location)?).await?;
        Ok(Self { folder, generation, catalog })
    }

    pub(crate) fn file_of(&self, part: &Part) -> PartFile {
        let listed = self.folder.files.get(&part.name).cloned();
        PartFile { part: part.clone(), location: self.folder.location().join(&part.name), listed }
    }

    /// Reads one part whole, and holds it to its checksums.
    pub(crate) async fn verify(&self, io: &Io, part: &Part) -> Result {
        self.file_of(part).open(io).await?.verify(io).await
    }
}

async fn load_catalog(io: &Io, object: &Arc<Object>) -> Result<Arc<Catalog>> {
    io.cached(format!("{}#catalog", object.id), Catalog::load(io, object)).await.at(&object.location)
}
