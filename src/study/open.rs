//! Finds and opens the runs of several sources.

use std::collections::HashSet;
use std::future::ready;
use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field};
use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt, TryFutureExt, stream};

use super::binding::{Binding, Fingerprints};
use super::finding::{Purpose, find_runs};
use super::indexes::IndexPlaces;
use super::names::run_names;
use super::run::{Run, convert_first};
use super::sources::Sources;
use crate::archive::Archive;
use crate::base::error::{Error, Result};
use crate::index::IndexKind;
use crate::index::study::StudyIndex;
use crate::store::{Found, Io, Location};

/// The runs that a set of sources names at one moment.
#[derive(Debug, Clone)]
pub(crate) struct Study {
    pub(crate) runs: Vec<Run>,
}

/// Keeps the results, or with `mzpeak.skip_bad_sources` the good ones. Losing all is still an error.
async fn gather<T>(io: &Io, tasks: Vec<BoxFuture<'_, Result<T>>>) -> Result<Vec<T>> {
    let mut kept = Vec::new();
    let mut last_failure = None;
    let mut results = stream::iter(tasks).buffered(io.concurrency());
    while let Some(result) = results.next().await {
        match result {
            Ok(value) => kept.push(value),
            Err(error) if io.options.skip_bad_sources && !error.is_cancellation() => {
                io.warn(format!("left out {error}"));
                last_failure = Some(error);
            }
            Err(error) => return Err(error),
        }
    }
    match last_failure {
        Some(error) if kept.is_empty() => Err(error.at("no source could be opened")),
        _ => Ok(kept),
    }
}

/// Runs `work` on a task of its own, so that parsing spreads over the cores.
pub(crate) fn spawned<T: Send + 'static>(
    work: impl Future<Output = Result<T>> + Send + 'static,
) -> BoxFuture<'static, Result<T>> {
    async { datafusion::common::runtime::SpawnedTask::spawn(work).await? }.boxed()
}

/// The run of a source that must be a single archive.
pub(crate) async fn only_run(io: &Io, source: &Location) -> Result<Run> {
    only_run_or_advise(io, source, "").await
}

/// The same. `advice` ends the error, if there are several.
pub(crate) async fn only_run_or_advise(io: &Io, source: &Location, advice: &str) -> Result<Run> {
    let several = || Error::Usage(format!("{source}: it names several archives, where one is expected{advice}"));
    let listing = Listing::of(io, &Sources { locations: vec![source.clone()], storage: io.storage.clone() }).await?;
    // Before they would all be converted.
    if listing.archives.iter().filter(|(_, found)| found.format().is_some()).count() > 1 {
        return Err(several());
    }
    let [run] = Study::of_listing(io, listing).await?.runs.try_into().map_err(|_| several())?;
    Ok(run)
}

/// The archives and other runs that some sources name, before any is opened.
pub(crate) struct Listing {
    /// Each once, with its run name.
    pub(crate) archives: Vec<(String, Found)>,
    pub(crate) indexes: IndexPlaces,
}

impl Listing {
    pub(crate) async fn of(io: &Io, sources: &Sources) -> Result<Self> {
        let searches = sources.locations.iter().map(|source| find_runs(io, source, Purpose::Reading).boxed());
        let searches = gather(io, searches.collect()).await?;
        let indexes = IndexPlaces::of(&searches);
        let mut seen = HashSet::new();
        let found = searches.into_iter().flat_map(|finds| finds.archives);
        let found: Vec<Found> = found.filter(|found| seen.insert(found.location.identity())).collect();
        Ok(Self { archives: run_names(&found).into_iter().zip(found).collect(), indexes })
    }

    /// Fails if a run is in another format, for `what` takes only archives.
    pub(crate) fn only_archives(self, what: &str) -> Result<Self> {
        match self.archives.iter().find(|(_, found)| found.format().is_some()) {
            Some((_, found)) => Err(convert_first(&found.location, what).at(&found.location)),
            None => Ok(self),
        }
    }
}

impl Study {
    /// Lists `sources` now. A query takes its [`Snapshot`](super::Snapshot).
    pub(crate) async fn open(io: &Io, sources: &Sources) -> Result<Self> {
        Self::of_listing(io, Listing::of(io, sources).await?).await
    }

    pub(crate) async fn of_listing(io: &Io, listing: Listing) -> Result<Self> {
        let folders = if io.options.use_index { listing.indexes.list(io).await } else { Vec::new() };
        let opening = stream::iter(folders).map(|folder| StudyIndex::open(io, folder)).buffered(io.concurrency());
        let mut indexes = Vec::new();
        for opened in opening.collect::<Vec<_>>().await {
            indexes.extend(IndexKind::OfStudy.or_fall_back(io, opened).flatten().map(Arc::new));
        }
        Self::of_archives(io, listing.archives, &indexes, Fingerprints::Cheap).await
    }

    /// Opens those of `archives` that none of `indexes` knows by its stamp.
    pub(crate) async fn of_archives(
        io: &Io,
        archives: Vec<(String, Found)>,
        indexes: &[Arc<StudyIndex>],
        fingerprints: Fingerprints,
    ) -> Result<Self> {
        let mut binding = Binding::new(indexes);
        let mut opening = Vec::new();
        for (name, found) in archives {
            if let Some(cataloged) = binding.by_stamp(&found) {
                let archive = Archive::unopened(found, cataloged.entry().sizes);
                opening.push(ready(Ok(Run::new(name, archive, Some(cataloged)))).boxed());
            } else {
                let io = io.clone();
                opening.push(spawned(async move { Run::open(&io, name, found).await }));
            }
        }
        let mut runs = gather(io, opening).await?;
        binding.by_fingerprint(io, &mut runs, fingerprints).await;
        Ok(Self { runs })
    }

    /// Asks every run something, such as its columns. A run that cannot answer is a bad source.
    pub(crate) async fn survey<T: Send + 'static>(
        &mut self,
        io: &Io,
        mut ask: impl FnMut(&Run) -> BoxFuture<'static, Result<T>>,
    ) -> Result<Vec<T>> {
        let tasks = self.runs.drain(..).map(|run| ask(&run).map_ok(|answer| (run, answer)).boxed());
        let answers;
        (self.runs, answers) = gather(io, tasks.collect()).await?.into_iter().unzip();
        Ok(answers)
    }

    /// A column for each Hive key: BIGINT if all of its values are plain whole numbers, else text.
    pub(crate) fn folder_fields(&self) -> Vec<Field> {
        let mut fields: Vec<Field> = Vec::new();
        for (key, value) in self.runs.iter().flat_map(|run| &run.folders) {
            let at = fields.iter().position(|field| field.name() == key).unwrap_or_else(|| {
                fields.push(Field::new(key, DataType::Int64, true));
                fields.len() - 1
            });
            if value.as_ref().is_some_and(|text| !text.parse::<i64>().is_ok_and(|number| number.to_string() == *text)) {
                fields[at].set_data_type(DataType::Utf8);
            }
        }
        fields
    }
}
