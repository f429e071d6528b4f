//! Builds and updates the index of a study. `index::study` describes it.
//!
//! `update` tells which runs need a new segment. `segment` reads each of those once: its points go into `piles` by
//! `ranges` of m/z, and its metadata into `tables`. `points` then writes the `buckets` of each pile as `parts`,
//! `search` writes the shards, and `publish` makes them count. On a cluster, these `additions` are built in
//! `portions`.

mod additions;
mod buckets;
mod election;
mod parts;
mod piles;
mod points;
#[cfg(feature = "distributed")]
mod portions;
mod precursors;
mod publish;
mod ranges;
mod run_points;
mod run_reader;
mod scratch;
mod search;
mod segment;
mod stretch;
mod tables;
mod update;

use std::sync::Arc;

use datafusion::prelude::SessionContext;

use self::additions::Additions;
use self::parts::SegmentFolder;
#[cfg(feature = "distributed")]
pub(super) use self::portions::Portion;
use self::segment::Contents;
use self::update::Update;
use crate::base::error::{Error, Result, bad_usage};
use crate::base::progress::Progress;
use crate::index::study::{Catalog, IndexFolder, StudyIndex};
use crate::session::registered_io;
use crate::store::{Io, Location};
use crate::study::{Fingerprints, Listing, Sources, Study};

/// A study index, as an update left it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct StudyIndexSummary {
    /// Its folder.
    pub location: Location,
    /// The runs in it.
    pub runs: usize,
    /// How many of those were read and sorted just now.
    pub sorted_runs: usize,
    /// How many segments they are in.
    pub segments: usize,
    /// Their points.
    pub points: u64,
    /// Its size in bytes.
    pub bytes: u64,
    /// The size of their archives in bytes.
    pub archive_bytes: u64,
    /// How many of its bytes are there to answer a search.
    pub search_bytes: u64,
}

/// How a study is indexed. Start from `StudyIndexOptions::default()`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct StudyIndexOptions {
    /// Keep nothing of an index that is there.
    pub starts_anew: bool,
    /// Leave out the part that answers a search by itself, and remove it from an index that has it.
    pub omits_search: bool,
}

/// Writes one index for all archives below the folder `study`, in its subfolder `_mzindex`, or brings it up to date.
/// If it `starts_anew`, nothing is kept of an index that is there.
///
/// The index changes in one step, or not at all. Of two updates at once, one fails. Archives are only read.
pub async fn build_study_index(
    ctx: &SessionContext,
    study: &Location,
    starts_anew: bool,
    progress: &Progress,
) -> Result<StudyIndexSummary> {
    build_study_index_with(ctx, study, &StudyIndexOptions { starts_anew, omits_search: false }, progress).await
}

/// As [`build_study_index`], with all options.
pub async fn build_study_index_with(
    ctx: &SessionContext,
    study: &Location,
    options: &StudyIndexOptions,
    progress: &Progress,
) -> Result<StudyIndexSummary> {
    let (io, serves_search) = (registered_io(ctx)?, !options.omits_search);
    if study.is_web() {
        bad_usage!("{study}: a web server cannot be listed, so it can have no study index");
    }
    progress.set(|| format!("{study}: listing"));
    // Listed first, so that whatever is published from now on makes this update fail.
    let folder = IndexFolder::list(&io, study).await?;
    let generation = folder.newest().map_or(0, |(generation, _)| generation) + 1;
    let listing = Listing::of(&io, &Sources { locations: vec![study.clone()], storage: io.storage.clone() }).await?;
    let archives = listing.only_archives("an index")?.archives;
    if archives.iter().any(|(_, found)| found.location.path_from(study).is_none_or(str::is_empty)) {
        let option = io.statement.spelling().switch("study");
        bad_usage!("{study}: {option} takes the folder that holds the archives, and neither an archive nor a glob");
    }
    let old = if options.starts_anew { None } else { open_old(&io, &folder).await? };
    let stamps = archives.iter().map(|(name, found)| (name.clone(), found.shape.stamp())).collect();
    let runs = Study::of_archives(&io, archives, old.as_slice(), Fingerprints::All).await?.runs;
    let archive_bytes = runs.iter().map(|run| run.archive.shape.size()).sum();
    let update = Update::plan(&io, study, old.as_deref(), runs, stamps, serves_search, progress).await;

    let mut catalog = update.kept;
    let kept_runs = catalog.entries.len();
    // Only a new catalog makes sure that the update which left them will not publish those files after all.
    if update.is_needed || publish::has_unfinished_update(&folder, generation) {
        let segment = SegmentFolder::new(&io, folder.location(), generation)?;
        let additions = Additions { task: ctx.task_ctx(), io: &io, study, folder: &segment, progress };
        let add_all = async {
            for (place, runs) in update.to_search {
                additions.add_shards(&mut catalog.manifest.segments[place], runs).await?;
            }
            let contents = if serves_search { Contents::All } else { Contents::AllButSearch };
            additions.add_segment(&mut catalog, update.to_sort, contents).await
        };
        let built = add_all.await;
        publish::publish(&io, &folder, &segment, built.map(|()| &catalog)).await?;
    }
    let folder = publish::remove_leftovers(&io, study).await.unwrap_or(folder);
    let shards = catalog.manifest.segments.iter().flat_map(|segment| &segment.search);
    Ok(StudyIndexSummary {
        location: folder.location(),
        runs: catalog.entries.len(),
        sorted_runs: catalog.entries.len() - kept_runs,
        segments: catalog.manifest.segments.len(),
        points: catalog.entries.iter().map(|entry| entry.points).sum(),
        bytes: folder.files.values().map(|file| file.size).sum(),
        archive_bytes,
        search_bytes: shards.flat_map(|shard| &shard.parts).map(|part| part.bytes).sum(),
    })
}

/// The index that is there, unless it is damaged.
async fn open_old(io: &Io, folder: &IndexFolder) -> Result<Option<Arc<StudyIndex>>> {
    let Some((_, catalog)) = folder.newest() else { return Ok(None) };
    match StudyIndex::open(io, folder.clone()).await {
        Ok(index) => Ok(index.map(Arc::new)),
        Err(fault) if Catalog::is_newer(io, catalog).await => {
            bad_usage!("{fault}; use {} to replace it", io.statement.spelling().switch("force"))
        }
        Err(fault) if matches!(fault.cause(), Error::Content(_)) => {
            io.warn(format!("the study index is built anew: {fault}"));
            Ok(None)
        }
        Err(fault) => Err(fault),
    }
}
