//! Finds the study indexes that may hold the runs of some sources.

use std::collections::BTreeMap;

use futures::{StreamExt, stream};

use crate::index::IndexKind;
use crate::index::study::IndexFolder;
use crate::store::{Finds, Io, Location};

/// The folders that may hold an index.
#[derive(Debug, Default)]
pub(crate) struct IndexPlaces(
    /// By their canonical names, so the outer come first. Each says whether an index was seen there.
    BTreeMap<String, (Location, bool)>,
);

impl IndexPlaces {
    /// Those that the searches saw, and the folders above what they searched.
    pub(super) fn of(searches: &[Finds]) -> Self {
        let mut places = BTreeMap::new();
        for finds in searches {
            places.extend(finds.indexed_folders.iter().map(|folder| (folder.canonical(), (folder.clone(), true))));
            let Some(first) = finds.archives.first() else { continue };
            let searched = finds.listed.as_ref().unwrap_or(&first.location);
            let is_one_archive = searches.len() == 1 && searched.path() == first.location.path();
            let has_own = finds.indexed_folders.iter().any(|folder| folder.path() == searched.path());
            if is_one_archive || has_own || searched.is_web() {
                continue;
            }
            for folder in searched.ancestors() {
                places.entry(folder.canonical()).or_insert((folder, false));
            }
        }
        Self(places)
    }

    /// The indexes that are there, the outer first.
    pub(crate) async fn list(self, io: &Io) -> Vec<IndexFolder> {
        let list = |(study, was_seen): (Location, bool)| async move {
            let listed = IndexFolder::list(io, &study).await;
            // A user need not be allowed to list the folders above a study.
            let folder = if was_seen { IndexKind::OfStudy.or_fall_back(io, listed) } else { listed.ok() };
            folder.filter(|folder| folder.newest().is_some())
        };
        let folders: Vec<_> = stream::iter(self.0.into_values()).map(list).buffered(io.concurrency()).collect().await;
        folders.into_iter().flatten().collect()
    }
}
