//! Tells what an update keeps of an index, and which runs it sorts into a new segment.

use std::collections::HashMap;

use crate::base::progress::Progress;
use crate::index::study::{Catalog, Entry, Manifest, Segment, StudyIndex};
use crate::store::{Io, Location};
use crate::study::Run;

/// A query reads a footer and some buckets of each segment.
const MOST_SEGMENTS: usize = 4;

/// A run, with what its row of the catalog says about its file.
#[derive(Debug, Clone)]
pub(super) struct ListedRun {
    pub(super) run: Run,
    pub(super) path: String,
    /// Taken before anything was read of it.
    pub(super) stamp: String,
}

/// The work of one update.
pub(super) struct Update {
    /// The segments that stay, and their runs.
    pub(super) kept: Catalog,
    /// By path.
    pub(super) to_sort: Vec<ListedRun>,
    /// For each kept segment that is to get shards, its place and its runs by id.
    pub(super) to_search: Vec<(usize, Vec<(u32, ListedRun)>)>,
    /// False if the catalog that is there says it all.
    pub(super) is_needed: bool,
}

/// A segment of the old index, with those of its runs that are still there.
struct OldSegment {
    segment: Segment,
    runs: Vec<ListedRun>,
}

fn size_of(runs: &[ListedRun]) -> u64 {
    runs.iter().map(|listed| listed.run.archive.shape.size()).sum()
}

impl Update {
    /// `runs` are bound to `old` as far as it has them. `stamps` are by their names.
    pub(super) async fn plan(
        io: &Io,
        study: &Location,
        old: Option<&StudyIndex>,
        runs: Vec<Run>,
        mut stamps: HashMap<String, String>,
        serves_search: bool,
        progress: &Progress,
    ) -> Self {
        let empty = Catalog::default();
        let catalog = old.map_or(&empty, |old| &old.catalog);
        let segments = catalog.manifest.segments.iter().cloned();
        let mut segments: Vec<OldSegment> = segments.map(|segment| OldSegment { segment, runs: Vec::new() }).collect();
        let mut to_sort = Vec::new();
        for run in runs {
            let segment = run.cataloged.as_ref().and_then(|run| catalog.segment_of(run.entry().id));
            let path = run.archive.location.path_from(study).unwrap_or_default().to_owned();
            let listed = ListedRun { path, stamp: stamps.remove(&run.name).unwrap_or_default(), run };
            segment.map_or(&mut to_sort, |at| &mut segments[at].runs).push(listed);
        }

        let mut sound = Vec::new();
        for mut old_segment in segments {
            let is_mostly_gone = size_of(&old_segment.runs) < old_segment.segment.archive_bytes.div_ceil(2);
            if !serves_search {
                old_segment.segment.search.clear();
            }
            match old {
                Some(old) if !is_mostly_gone && is_whole(io, old, &mut old_segment.segment, progress).await => {
                    sound.push(old_segment)
                }
                _ => to_sort.extend(old_segment.runs),
            }
        }
        merge_small_segments(&mut sound, &mut to_sort);
        let outdated = sound.iter().filter(|own| !own.segment.has_current_channels());
        if let runs @ 1.. = outdated.map(|own| own.runs.len()).sum::<usize>() {
            io.warn(format!(
                "{study}: another release indexed {runs} of the runs, so their channels are read from the archives, \
                 which is slower; {} builds the index anew",
                io.statement.spelling().switch("force")
            ));
        }
        to_sort.sort_by(|a, b| a.path.cmp(&b.path));
        // The new segment takes nothing from the old one.
        to_sort.iter_mut().for_each(|listed| listed.run.cataloged = None);

        let lacks_shards = |own: &OldSegment| serves_search && own.segment.search.is_empty() && !own.runs.is_empty();
        let lacking = sound.iter().enumerate().filter(|(_, own)| lacks_shards(own));
        let to_search: Vec<_> = lacking.map(|(place, own)| (place, by_id(&own.runs))).collect();
        let kept = catalog_of(sound, catalog.manifest.next_run_id);
        let is_needed = !to_sort.is_empty() || !to_search.is_empty() || stamps_in(&kept) != stamps_in(catalog);
        Self { kept, to_sort, to_search, is_needed }
    }
}

fn by_id(runs: &[ListedRun]) -> Vec<(u32, ListedRun)> {
    let with_id = |mut listed: ListedRun| Some((listed.run.cataloged.take()?.entry().id, listed));
    let mut runs: Vec<_> = runs.iter().cloned().filter_map(with_id).collect();
    runs.sort_by_key(|(id, _)| *id);
    runs
}

/// Reads those parts that were written to since they were last known to be whole, and notes their new stamps.
async fn is_whole(io: &Io, index: &StudyIndex, segment: &mut Segment, progress: &Progress) -> bool {
    for part in segment.all_parts_mut() {
        let file = index.file_of(part);
        let stamp = file.listed.map(|object| object.stamp()).unwrap_or_default();
        if stamp != part.stamp {
            progress.set(|| format!("checking {}", file.location));
            if let Err(fault) = index.verify(io, part).await {
                io.warn(format!("a segment of the study index is built anew: {fault}"));
                return false;
            }
            part.stamp = stamp;
        }
    }
    true
}

/// A new segment takes in each that is no larger than it. So a run is sorted again only when its segment doubles,
/// unless there would be too many.
fn merge_small_segments(segments: &mut Vec<OldSegment>, to_sort: &mut Vec<ListedRun>) {
    while !to_sort.is_empty()
        && let Some(smallest) = (0..segments.len()).min_by_key(|&at| size_of(&segments[at].runs))
        && (size_of(&segments[smallest].runs) <= size_of(to_sort) || segments.len() >= MOST_SEGMENTS)
    {
        to_sort.extend(segments.remove(smallest).runs);
    }
}

fn catalog_of(segments: Vec<OldSegment>, next_run_id: u32) -> Catalog {
    let mut catalog = Catalog { manifest: Manifest { next_run_id, segments: Vec::new() }, entries: Vec::new() };
    for OldSegment { segment, runs } in segments {
        catalog.manifest.segments.push(segment);
        for ListedRun { run, path, stamp } in runs {
            catalog.entries.extend(run.cataloged.map(|run| Entry { path, stamp, ..run.entry().clone() }));
        }
    }
    catalog.entries.sort_by_key(|entry| entry.id);
    catalog
}

/// The name and the stamp of each file that `catalog` knows.
fn stamps_in(catalog: &Catalog) -> Vec<(&str, &str)> {
    let parts = catalog.manifest.all_parts();
    let runs = catalog.entries.iter().map(|entry| (&*entry.path, &*entry.stamp));
    runs.chain(parts.map(|part| (&*part.name, &*part.stamp))).collect()
}
