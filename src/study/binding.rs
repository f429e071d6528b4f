//! Holds the archives that a listing found against catalogs, and tells which of them are still what was indexed.

use std::collections::HashMap;
use std::sync::Arc;

use super::run::{Cataloged, Run};
use crate::archive::{Archive, MemberSizes};
use crate::base::error::Result;
use crate::index::study::StudyIndex;
use crate::store::{Found, Io, Location, Shape};

/// Whose fingerprint is worth taking. That of an unpacked archive means reading all of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fingerprints {
    Cheap,
    All,
}

/// One catalog, each of whose rows may be given to one run.
struct Rows<'a> {
    index: &'a Arc<StudyIndex>,
    by_path: HashMap<&'a str, usize>,
    is_taken: Vec<bool>,
}

impl Rows<'_> {
    fn at(&self, location: &Location) -> Option<usize> {
        let row = *self.by_path.get(location.path_from(&self.index.folder.study)?)?;
        (!self.is_taken[row]).then_some(row)
    }

    fn take(&mut self, row: usize) -> Cataloged {
        self.is_taken[row] = true;
        Cataloged { index: Arc::clone(self.index), row }
    }
}

/// Gives runs their rows in the first catalog that has them.
pub(super) struct Binding<'a>(Vec<Rows<'a>>);

impl<'a> Binding<'a> {
    pub(super) fn new(indexes: &'a [Arc<StudyIndex>]) -> Self {
        let rows = |index: &'a Arc<StudyIndex>| {
            let entries = &index.catalog.entries;
            let by_path = entries.iter().map(|entry| entry.path.as_str()).zip(0..).collect();
            Rows { index, by_path, is_taken: vec![false; entries.len()] }
        };
        Self(indexes.iter().map(rows).collect())
    }

    /// The row of an archive that has not been written to since it was indexed. This takes no request.
    pub(super) fn by_stamp(&mut self, found: &Found) -> Option<Cataloged> {
        self.0.iter_mut().find_map(|rows| {
            let row = rows.at(&found.location)?;
            (rows.index.catalog.entries[row].stamp == found.shape.stamp()).then(|| rows.take(row))
        })
    }

    /// Binds those of the other `runs` that were copied, moved or touched.
    pub(super) async fn by_fingerprint(mut self, io: &Io, runs: &mut [Run], effort: Fingerprints) {
        if runs.iter().all(|run| run.cataloged.is_some()) {
            return;
        }
        let mut free: HashMap<MemberSizes, Vec<(usize, usize)>> = HashMap::new();
        for (catalog, rows) in self.0.iter().enumerate() {
            for (row, entry) in rows.index.catalog.entries.iter().enumerate().filter(|(row, _)| !rows.is_taken[*row]) {
                free.entry(entry.sizes).or_default().push((catalog, row));
            }
        }
        for run in runs.iter_mut().filter(|run| run.cataloged.is_none()) {
            let Some(candidates) = free.get(&run.archive.sizes) else { continue };
            // Whatever keeps the fingerprint from being read will be met again, and told, if a query needs the archive.
            let Ok(Some(fingerprint)) = fingerprint(io, &run.archive, effort).await else { continue };
            let is_same = |&(catalog, row): &(usize, usize)| {
                let rows = &self.0[catalog];
                !rows.is_taken[row] && rows.index.catalog.entries[row].fingerprint == fingerprint
            };
            let in_place =
                self.0.iter().enumerate().filter_map(|(at, rows)| Some((at, rows.at(&run.archive.location)?)));
            let same = in_place.chain(candidates.iter().copied()).find(is_same);
            run.cataloged = same.map(|(catalog, row)| self.0[catalog].take(row));
        }
    }
}

async fn fingerprint(io: &Io, archive: &Archive, effort: Fingerprints) -> Result<Option<String>> {
    const SMALL: u64 = 16 << 20;
    let is_cheap = match archive.shape {
        Shape::File(_) => archive.container_kind(io).await? == "zip",
        Shape::Folder { .. } | Shape::Unreadable(_) => archive.shape.size() <= SMALL,
    };
    if is_cheap || effort == Fingerprints::All { archive.whole_fingerprint(io).await.map(Some) } else { Ok(None) }
}
