//! Builds one segment, from the archives of its runs, in bounded memory and on all cores.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use datafusion::execution::TaskContext;
use futures::{StreamExt, TryFutureExt, TryStreamExt, stream};

use super::buckets::memory_to_sort;
use super::parts::{SegmentFolder, in_background};
use super::piles::{Dealer, Layer};
use super::points::PointWriter;
use super::precursors::PrecursorWriter;
use super::ranges::{Key, Ranges, step_of};
use super::run_points::RunPoints;
use super::run_reader::{ReadRun, RunReader};
use super::scratch::Scratch;
use super::search::{RunSpectra, ShardWriter};
use super::stretch::Origin;
use super::tables::{RunRows, TableRows};
use super::update::ListedRun;
use crate::base::error::Result;
use crate::base::portions::in_portions;
use crate::base::progress::Progress;
use crate::index::study::{Catalog, Content, Manifest, Part, Segment};
use crate::store::Io;
use crate::study::{Run, spawned};

/// For the piles that are sorted at once.
const SORT_MEMORY: usize = 256 << 20;
const PILES_AT_ONCE: usize = 2;
/// With more piles, too few points of a spectrum would go to each. A larger study sorts each pile in several goes.
const MOST_PILES: usize = 256;
/// Runs are read in lists of at most about this size, each by one task.
const LIST_BYTES: u64 = 32 << 20;
const MOST_SAMPLED_RUNS: usize = 8;

/// Which parts of a segment are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Contents {
    All,
    AllButSearch,
    /// The shards, for a segment that has the rest.
    OnlySearch,
}

/// The runs of a segment after they were read.
struct ReadRuns {
    runs: Vec<ReadRun>,
    /// Each from its first run to its last.
    piles: Vec<Vec<Layer>>,
}

/// What it takes to build a segment.
pub(super) struct SegmentBuilder<'a> {
    task: Arc<TaskContext>,
    io: Io,
    folder: &'a SegmentFolder,
    progress: &'a Progress,
    threads: usize,
    memory: usize,
    contents: Contents,
}

fn size_of(run: &Run) -> u64 {
    run.archive.shape.size()
}

impl<'a> SegmentBuilder<'a> {
    pub(super) fn new(
        task: Arc<TaskContext>,
        io: &Io,
        folder: &'a SegmentFolder,
        progress: &'a Progress,
        contents: Contents,
    ) -> Self {
        let threads = task.session_config().target_partitions().max(1);
        Self {
            task,
            io: io.clone(),
            folder,
            progress,
            threads,
            memory: io.memory_within_limit(SORT_MEMORY, 2),
            contents,
        }
    }

    /// Writes the parts for `runs`, whose ids ascend. Gives a catalog of just that segment, without stamps.
    pub(super) async fn build(&self, runs: Vec<(u32, ListedRun)>) -> Result<Catalog> {
        let ids = runs.first().map_or(0, |(id, _)| *id)..runs.last().map_or(0, |(id, _)| id + 1);
        let scratch = Arc::new(Scratch::new(&self.folder.scratch_folder())?);
        let search_scratch = Arc::new(Scratch::new(&self.folder.scratch_folder())?);
        let reader = RunReader {
            task: Arc::clone(&self.task),
            io: self.io.clone(),
            scratch: Arc::clone(&scratch),
            search_scratch: Arc::clone(&search_scratch),
            serves_search: self.contents != Contents::AllButSearch,
        };
        let mut segment = Segment {
            runs: ids.clone(),
            archive_bytes: 0,
            parts: Vec::new(),
            channel_rules: Segment::CHANNEL_RULES,
            search: Vec::new(),
        };
        let mut entries = Vec::new();
        let for_search = if self.contents == Contents::OnlySearch {
            self.read_for_search(runs, Arc::new(reader)).await?
        } else {
            let ranges = Arc::new(self.choose_ranges(&runs).await);
            let ReadRuns { mut runs, piles } = self.read(runs, &ranges, Arc::new(reader)).await?;
            segment.parts = self.write_tables(&mut runs, &scratch, ids.clone()).await?;
            segment.parts.extend(self.write_points(&runs, piles, Arc::clone(&scratch)).await?);
            segment.archive_bytes = runs.iter().map(|run| run.archive_bytes).sum();
            let for_search = runs.iter_mut().filter_map(|run| run.for_search.take()).collect();
            entries.extend(runs.into_iter().map(|run| run.entry));
            for_search
        };
        let Self { folder, progress, threads, memory, .. } = *self;
        let writer = ShardWriter { folder, scratch: search_scratch, progress, threads, memory };
        // The file system takes seconds to free gigabytes.
        let freeing = in_background(move || {
            drop(scratch);
            Ok(())
        });
        (segment.search, ()) = futures::try_join!(writer.write(for_search), freeing)?;
        Ok(Catalog { manifest: Manifest { next_run_id: ids.end, segments: vec![segment] }, entries })
    }

    /// None may be left out, since the catalog has them all.
    async fn read_for_search(&self, runs: Vec<(u32, ListedRun)>, reader: Arc<RunReader>) -> Result<Vec<RunSpectra>> {
        let (all_runs, tasks) = (runs.len(), self.reading_tasks(&runs));
        let read = |(done, (id, listed)): (usize, (u32, ListedRun))| {
            self.progress.set(|| format!("reading run {} of {all_runs} for search", done + 1));
            let reader = Arc::clone(&reader);
            spawned(async move { reader.read_for_search(id, &listed.run).await })
        };
        stream::iter(runs).enumerate().map(read).buffered(tasks).try_collect().await
    }

    fn reading_tasks(&self, runs: &[(u32, ListedRun)]) -> usize {
        let is_local = runs.iter().all(|(_, listed)| listed.run.archive.location.is_local());
        if is_local { self.threads } else { self.threads.max(self.io.concurrency() / 4) }
    }

    /// Divides the order by the points of a few runs, so that each pile should fit in memory.
    async fn choose_ranges(&self, runs: &[(u32, ListedRun)]) -> Ranges {
        self.progress.set(|| "sampling m/z".to_owned());
        let sizes = || runs.iter().map(|(_, listed)| size_of(&listed.run));
        let all_bytes: u64 = sizes().sum();
        let count = (runs.len() / 8).clamp(1, MOST_SAMPLED_RUNS) as u64;
        // A run is the likelier to be sampled the larger it is.
        let mut sampled = Vec::new();
        let mut passed = 0;
        for (_, listed) in runs {
            passed += size_of(&listed.run);
            if passed * 2 * count > (2 * sampled.len() as u64 + 1) * all_bytes {
                sampled.push(&listed.run);
            }
        }
        let samples = sampled.iter().map(|&run| spawned(sample(Arc::clone(&self.task), self.io.clone(), run.clone())));
        let samples: Vec<_> = stream::iter(samples.collect::<Vec<_>>()).buffered(self.threads).collect().await;
        let mut keys = Vec::new();
        let mut memory = 0;
        // A run that cannot be read is told of when its turn comes.
        for (own_keys, own_memory) in samples.into_iter().flatten() {
            keys.extend(own_keys);
            memory += own_memory;
        }
        let memory_per_byte = memory as f64 / sampled.into_iter().map(size_of).sum::<u64>().max(1) as f64;
        // A quarter is left for what the sample misjudges.
        let piles_for =
            |bytes: u64| (bytes as f64 * memory_per_byte / (0.75 * self.pile_memory() as f64)).ceil() as usize;
        // The points of one run in one pile are always sorted in one go.
        Ranges::of_sample(keys, piles_for(all_bytes).min(MOST_PILES).max(piles_for(sizes().max().unwrap_or(0))))
    }

    fn pile_memory(&self) -> usize {
        self.memory / PILES_AT_ONCE
    }

    async fn read(
        &self,
        runs: Vec<(u32, ListedRun)>,
        ranges: &Arc<Ranges>,
        reader: Arc<RunReader>,
    ) -> Result<ReadRuns> {
        let (all_runs, tasks) = (runs.len(), self.reading_tasks(&runs));
        let all_bytes: u64 = runs.iter().map(|(_, listed)| size_of(&listed.run)).sum();
        let most = (all_bytes / (4 * tasks as u64)).min(LIST_BYTES).min(self.pile_memory() as u64 / 8);
        let lists = in_portions(runs, most, |(_, listed)| size_of(&listed.run));

        let done = Arc::new(AtomicUsize::new(0));
        let read_list = |list: Vec<(u32, ListedRun)>| {
            let mut dealer = Dealer::new(ranges, &reader.scratch, self.memory / 2 / tasks);
            let reader = Arc::clone(&reader);
            let done = Arc::clone(&done);
            let progress = self.progress.clone();
            spawned(async move {
                let mut runs = Vec::new();
                for (id, listed) in list {
                    runs.push(match reader.read(id, listed, &mut dealer).await {
                        Err(fault) if !reader.io.options.skip_bad_sources => return Err(fault),
                        outcome => outcome,
                    });
                    progress.set(|| format!("reading run {} of {all_runs}", done.fetch_add(1, Ordering::Relaxed) + 1));
                }
                Ok((runs, dealer.finish()?))
            })
        };
        let mut read = ReadRuns { runs: Vec::new(), piles: vec![Vec::new(); ranges.len()] };
        let mut column_sets = HashSet::new();
        let mut lists = stream::iter(lists).map(read_list).buffered(tasks);
        while let Some((runs, layers)) = lists.try_next().await? {
            read.piles.iter_mut().zip(layers).for_each(|(pile, layer)| pile.push(layer));
            for run in runs {
                match run {
                    Ok(run) => read.runs.push(run.sharing(&mut column_sets, read.runs.last())),
                    Err(fault) => self.io.warn(format!("left out {fault}")),
                }
            }
        }
        Ok(read)
    }

    async fn write_tables(&self, runs: &mut [ReadRun], scratch: &Arc<Scratch>, ids: Range<u32>) -> Result<Vec<Part>> {
        let mut rows: Vec<RunRows> = runs.iter_mut().flat_map(|run| std::mem::take(&mut run.tables)).collect();
        let mut parts = Vec::new();
        for content in [Content::Runs, Content::Spectra, Content::Chromatograms, Content::Channels] {
            self.progress.set(|| format!("writing {}", content.name()));
            let own = rows.extract_if(.., |rows| rows.content == content).collect();
            let table = Arc::new(TableRows::new(scratch, content, own));
            parts.extend(table.write(self.folder, self.threads.min(8)).await?);
            if content == Content::Spectra {
                let sample = runs.iter().flat_map(|run| &run.some_precursors).copied().collect();
                let threads = self.threads.min(4);
                let writer = PrecursorWriter { spectra: table, sample, memory: self.memory / 12, threads };
                parts.extend(writer.write(self.folder, ids.clone()).await?);
            }
        }
        Ok(parts)
    }

    async fn write_points(&self, runs: &[ReadRun], piles: Vec<Vec<Layer>>, scratch: Arc<Scratch>) -> Result<Vec<Part>> {
        let all_points: usize = piles.iter().flatten().map(|layer| layer.points).sum();
        let arrays: Vec<(u32, Vec<String>)> = runs.iter().map(|run| (run.entry.id, run.arrays.clone())).collect();
        let writer = Arc::new(PointWriter::new(scratch, &arrays, all_points));
        let memory = |layer: &Layer| memory_to_sort(layer.points, writer.arrays(), layer.stretches) as u64;
        let goes: Vec<Vec<Layer>> =
            piles.into_iter().flat_map(|pile| in_portions(pile, self.pile_memory() as u64, memory)).collect();
        let done = AtomicUsize::new(0);
        let write = |layers: Vec<Layer>| async {
            let points: usize = layers.iter().map(|layer| layer.points).sum();
            let parts = Arc::clone(&writer).write(self.folder, layers, self.threads).await;
            let done = done.fetch_add(points, Ordering::Relaxed) + points;
            self.progress.set(|| format!("sorting {all_points} points, {}%", done * 100 / all_points.max(1)));
            parts
        };
        self.progress.set(|| format!("sorting {all_points} points"));
        // A small go must not wait for a large one that began before it.
        let written = stream::iter(goes).enumerate().map(|(go, layers)| write(layers).map_ok(move |parts| (go, parts)));
        let by_go: BTreeMap<usize, Vec<Part>> = written.buffer_unordered(PILES_AT_ONCE).try_collect().await?;
        Ok(by_go.into_values().flatten().collect())
    }
}

/// Some keys of `run`, and the memory that it takes to sort all its points.
async fn sample(task: Arc<TaskContext>, io: Io, run: Run) -> Result<(Vec<Key>, usize)> {
    const KEYS: u64 = 1 << 16;
    /// A guess at how many points of a spectrum go to one pile.
    const STRETCH: usize = 8;
    let stride = (size_of(&run) / 8 / KEYS) as usize | 1;
    let mut keys = Vec::new();
    let mut points = 0;
    let of_run = RunPoints::open(&io, &run, 0).await?;
    let visit = |origin: &Origin, columns: &[&[f64]]| {
        let sampled = columns[0].iter().skip(stride - 1 - points % stride).step_by(stride);
        keys.extend(sampled.map(|&mz| Key { level: origin.level(), step: step_of(mz) }));
        points += columns[0].len();
        Ok(())
    };
    of_run.visit(&task, &io, visit).await?;
    Ok((keys, memory_to_sort(points, of_run.arrays().len(), points / STRETCH)))
}
