//! Reads and scores the spectra of a shard, a block at a time.

use std::sync::Arc;

use futures::{StreamExt, TryStreamExt, stream};

use super::found::Found;
use crate::base::error::Result;
use crate::index::study::search::{PeakFiles, SpectrumFile, StoredSpectrum};
use crate::question::search::hits::{Hit, RunSpectrum, keep_best};
use crate::question::search::scorer::Scorers;
use crate::scan::Window;
use crate::store::Io;
use crate::study::{Run, ShardRuns, spawned};

/// A spectrum of the shard and a query, which may be alike.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pair {
    pub(super) spectrum: u32,
    pub(super) query: u32,
    /// Their score is no higher.
    pub(super) bound: f32,
}

/// The open spectra of a shard.
pub(super) struct Blocks {
    pub(super) io: Io,
    pub(super) scorers: Arc<Scorers>,
    pub(super) runs: Arc<[Run]>,
    pub(super) shard: Arc<ShardRuns>,
    pub(super) spectra: SpectrumFile,
    pub(super) peaks: PeakFiles,
    pub(super) threads: usize,
    /// How many tasks work at once.
    pub(super) depth: usize,
}

impl Blocks {
    /// Those that have spectra of a wanted precursor.
    pub(super) fn wanted(&self) -> Vec<usize> {
        let windows = &self.scorers.library.precursors;
        let is_wanted = |&block: &usize| {
            windows.is_all() || self.spectra.precursors[block].is_some_and(|own| windows.overlaps(own.low, own.high))
        };
        (0..self.spectra.precursors.len()).filter(is_wanted).collect()
    }

    /// Whether `spectrum` may have a precursor in `window`, as far as its block tells.
    pub(super) fn may_lie_in(&self, spectrum: u32, window: Window) -> bool {
        let own = self.spectra.precursors.get(self.spectra.block_of(spectrum)).copied().flatten();
        own.is_some_and(|own| own.low <= window.high && window.low <= own.high)
    }

    /// Takes all wanted spectra past the library. Tells whether there was room for the hits.
    pub(super) async fn scan(self: &Arc<Self>, found: &mut Found<'_>) -> Result<bool> {
        self.gather(self.wanted().into_iter().map(|block| Arc::clone(self).scan_block(block)).collect(), found).await
    }

    /// Scores just `pairs`. Tells whether there was room for the hits.
    pub(super) async fn score(self: &Arc<Self>, mut pairs: Vec<Pair>, found: &mut Found<'_>) -> Result<bool> {
        pairs.sort_unstable_by_key(|pair| pair.spectrum);
        let mut works = Vec::new();
        let mut rest = &pairs[..];
        while let Some(first) = rest.first() {
            let block = self.spectra.block_of(first.spectrum);
            let own;
            (own, rest) = rest.split_at(rest.partition_point(|pair| self.spectra.block_of(pair.spectrum) == block));
            works.push(Arc::clone(self).score_in_block(block, own.to_vec()));
        }
        self.gather(works, found).await
    }

    async fn gather(
        &self,
        works: Vec<impl Future<Output = Result<Vec<Hit>>> + Send + 'static>,
        found: &mut Found<'_>,
    ) -> Result<bool> {
        let tasks: Vec<_> = works.into_iter().map(spawned).collect();
        let mut done = stream::iter(tasks).buffer_unordered(self.depth);
        while let Some(hits) = done.try_next().await? {
            if !found.add(hits) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// `None` if its run is not among the statement's.
    fn of_run(&self, stored: &StoredSpectrum) -> Option<(u32, RunSpectrum)> {
        Some((stored.number, RunSpectrum::new(self.shard.place_of(stored.run_id)?, stored.index, stored.attributes)))
    }

    async fn scan_block(self: Arc<Self>, block: usize) -> Result<Vec<Hit>> {
        let library = &self.scorers.library;
        let stored = self.spectra.read(&self.io, block).await?;
        let wanted = stored.iter().filter(|stored| library.takes_precursor(stored.precursor()));
        let (numbers, spectra): (Vec<u32>, Vec<RunSpectrum>) = wanted.filter_map(|stored| self.of_run(stored)).unzip();
        let peaks = self.peaks.read(&self.io, &numbers).await?;
        let mut scorer = self.scorers.scorer(self.threads).await?;
        let mut hits = Vec::new();
        for (number, spectrum) in numbers.into_iter().zip(&spectra) {
            scorer.score(spectrum, &self.runs[spectrum.run].name, peaks.of(number), &mut hits);
        }
        keep_best(&mut hits, library.options.top);
        Ok(hits)
    }

    /// `pairs` are by spectrum.
    async fn score_in_block(self: Arc<Self>, block: usize, pairs: Vec<Pair>) -> Result<Vec<Hit>> {
        let library = &self.scorers.library;
        let stored = self.spectra.read(&self.io, block).await?;
        let mut admitted = Vec::new();
        for pairs in pairs.chunk_by(|a, b| a.spectrum == b.spectrum) {
            let at = stored.binary_search_by_key(&pairs[0].spectrum, |stored| stored.number).ok();
            let Some((number, spectrum)) = at.and_then(|at| self.of_run(&stored[at])) else { continue };
            let queries = pairs.iter().map(|pair| pair.query as usize);
            let run = &self.runs[spectrum.run].name;
            let queries: Vec<usize> = queries.filter(|&query| library.admits(query, &spectrum, run)).collect();
            admitted.extend((!queries.is_empty()).then_some((number, spectrum, queries)));
        }
        let numbers: Vec<u32> = admitted.iter().map(|(number, ..)| *number).collect();
        let peaks = self.peaks.read(&self.io, &numbers).await?;
        let mut hits = Vec::new();
        for (number, spectrum, queries) in admitted {
            let (mz, intensities) = peaks.of(number);
            let prepared = library.prepare(&spectrum, mz, intensities);
            hits.extend(queries.into_iter().filter_map(|query| library.hit(query, &spectrum, &prepared)));
        }
        keep_best(&mut hits, library.options.top);
        Ok(hits)
    }
}
