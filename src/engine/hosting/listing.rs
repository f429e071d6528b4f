//! All that is served at one moment: the runs, the tables from files, and the fence around them.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;

use crate::base::error::{At, Result};
use crate::base::settings::MzPeakOptions;
use crate::engine::Statement;
use crate::index::MzIndex;
use crate::session::read_table_file;
use crate::store::{Fence, Io, Location, Object};
use crate::study::{Snapshot, Sources};

/// What the operator has named.
pub(super) struct Offer {
    pub(super) sources: Sources,
    /// Each with the name of its table.
    pub(super) table_files: Vec<(String, Location)>,
}

/// A file that is served as a table.
#[derive(Clone)]
pub(super) struct ServedTable {
    pub(super) name: String,
    pub(super) rows: RecordBatch,
    /// `None` for a pipe, which is read once.
    version: Option<String>,
}

pub(super) struct Listing {
    pub(super) snapshot: Arc<Snapshot>,
    pub(super) tables: Vec<ServedTable>,
    pub(super) fence: Arc<Fence>,
    /// What every statement would have been told, had it listed the sources itself.
    pub(super) warnings: Vec<String>,
}

impl Listing {
    /// Lists within `statement`. With an `earlier` listing, a file that does not open costs no more than itself.
    pub(super) async fn take(statement: &Statement, offer: &Offer, earlier: Option<&Self>) -> Result<Self> {
        let io = statement.io();
        let snapshot = match (Snapshot::of(&io, &offer.sources).await, earlier) {
            (Err(error), Some(earlier)) => earlier.without_bad_newcomers(&io, &offer.sources).await.ok_or(error)?,
            (taken, _) => taken?,
        };
        let mut tables = Vec::new();
        for (place, (name, file)) in offer.table_files.iter().enumerate() {
            let known = earlier.map(|earlier| &earlier.tables[place]);
            tables.push(match (ServedTable::read(&io, name, file, known).await, known) {
                (Err(error), Some(known)) => {
                    io.warn(format!("the table {name} is as it was last read, since that fails now: {error}"));
                    known.clone()
                }
                (read, _) => read?,
            });
        }
        let fence = Arc::new(Fence::new(statement.session().runtime_env(), places_of(&snapshot)));
        Ok(Self { snapshot, tables, fence, warnings: statement.warnings() })
    }

    /// A snapshot that leaves out what does not open, such as a file that is still being copied. It is `None` if that
    /// would lose a run of this listing.
    async fn without_bad_newcomers(&self, io: &Io, sources: &Sources) -> Option<Arc<Snapshot>> {
        let mut io = io.clone();
        io.options = Arc::new(MzPeakOptions { skip_bad_sources: true, ..MzPeakOptions::clone(&io.options) });
        let snapshot = Snapshot::of(&io, sources).await.ok()?;
        let opened: HashSet<String> = snapshot.study.runs.iter().map(|run| run.archive.location.identity()).collect();
        let keeps_all = self.snapshot.study.runs.iter().all(|run| opened.contains(&run.archive.location.identity()));
        keeps_all.then_some(snapshot)
    }
}

/// What reading the runs of `snapshot` may open by name.
fn places_of(snapshot: &Snapshot) -> Vec<Location> {
    let mut places = Vec::new();
    let mut indexes = HashMap::new();
    for run in &snapshot.study.runs {
        places.extend([run.archive.location.clone(), MzIndex::location_for(&run.archive.location)]);
        indexes.extend(run.cataloged.iter().map(|cataloged| (Arc::as_ptr(&cataloged.index), &cataloged.index)));
    }
    places.extend(indexes.into_values().map(|index| index.folder.location()));
    places
}

impl ServedTable {
    async fn read(io: &Io, name: &str, file: &Location, known: Option<&Self>) -> Result<Self> {
        let is_pipe = file.local_path().is_some_and(|path| path.metadata().is_ok_and(|kind| !kind.is_file()));
        let version = if is_pipe { None } else { Some(Object::open(io, file).await.at(file)?.id.clone()) };
        match known {
            Some(known) if known.version == version || known.version.is_none() => Ok(known.clone()),
            _ => Ok(Self { name: name.to_owned(), rows: read_table_file(io, file, None).await?, version }),
        }
    }
}
