//! Builds shards from what the runs of a segment have spilled, in bounded memory.

use std::ops::Range;
use std::sync::Arc;

use futures::{StreamExt, TryStreamExt, stream};

use super::collector::{PEAK_BYTES, RunSpectra, Spill};
use super::load::{SortedSpectra, SpilledSpectrum};
use super::peaks::write_peaks;
use super::postings::{PostingWriter, SpilledPostings};
use super::spectra::write_spectra;
use crate::base::error::Result;
use crate::base::portions::in_portions;
use crate::base::progress::Progress;
use crate::index::study::{Content, Part, Shard};
use crate::write::study_index::parts::{SegmentFolder, in_background};
use crate::write::study_index::scratch::Scratch;

/// A spectrum of more peaks than this counts as several, where the size of a shard is decided.
const USUAL_PEAKS: usize = 128;
const LOADS_AT_ONCE: usize = 2;
/// What a peak takes while its load is worked on.
const LOAD_BYTES: usize = 32;
/// A row group of peaks or postings is the least that is read: about this share of a small shard, and at most so many rows.
const GROUPS: usize = 256;
const GROUP_ROWS: usize = 1 << 14;

/// What it takes to write shards.
pub(in crate::write::study_index) struct ShardWriter<'a> {
    pub(in crate::write::study_index) folder: &'a SegmentFolder,
    pub(in crate::write::study_index) scratch: Arc<Scratch>,
    pub(in crate::write::study_index) progress: &'a Progress,
    pub(in crate::write::study_index) threads: usize,
    /// Half is for the spectra of a shard, and half for its loads.
    pub(in crate::write::study_index) memory: usize,
}

/// What has become of a load.
struct WrittenLoad {
    /// Unless it has no peaks, their part and its first spectrum.
    peaks: Option<(Part, u32)>,
    postings: [SpilledPostings; 2],
}

impl ShardWriter<'_> {
    /// `runs` ascend, and each is in one shard.
    pub(in crate::write::study_index) async fn write(&self, runs: Vec<RunSpectra>) -> Result<Vec<Shard>> {
        let size_of_spill = |spill: &Spill| spill.spectra().max(spill.peaks.bytes / PEAK_BYTES / USUAL_PEAKS) as u64;
        let most_spectra = (self.memory / 2 / size_of::<SpilledSpectrum>()) as u64;
        let portions = in_portions(runs, most_spectra, |run| run.spills.iter().map(size_of_spill).sum());
        let mut shards = Vec::new();
        for (runs, number) in portions.iter().zip(1..) {
            self.progress.set(|| format!("indexing spectra for search, {number} of {}", portions.len()));
            shards.push(self.write_shard(runs).await?);
        }
        Ok(shards)
    }

    async fn write_shard(&self, runs: &[RunSpectra]) -> Result<Shard> {
        let spills: Vec<Spill> = runs.iter().flat_map(|run| &run.spills).copied().collect();
        let scratch = Arc::clone(&self.scratch);
        let spectra = Arc::new(in_background(move || SortedSpectra::read(&scratch, spills)).await?);
        let mut shard = Shard {
            runs: runs[0].id..runs[runs.len() - 1].id + 1,
            spectra: spectra.list.len() as u32,
            peaks: spectra.list.iter().map(|own| u64::from(own.peaks)).sum(),
            parts: Vec::new(),
            first_spectra: Vec::new(),
            profiles: runs.iter().filter_map(|run| Some((run.id, run.profiles?))).collect(),
        };
        if spectra.list.is_empty() {
            return Ok(shard);
        }
        shard.parts.push(write_spectra(self.folder, Arc::clone(&spectra), shard.runs.clone(), self.threads).await?);

        let group_rows = (shard.peaks as usize / GROUPS).clamp(256, GROUP_ROWS);
        let loads = spectra.cut(0..spectra.list.len(), usize::MAX, self.memory / 2 / LOADS_AT_ONCE / LOAD_BYTES);
        let write = |numbers| self.write_load(Arc::clone(&spectra), numbers, group_rows, shard.runs.clone());
        let written: Vec<WrittenLoad> = stream::iter(loads).map(write).buffered(LOADS_AT_ONCE).try_collect().await?;
        drop(spectra);
        let (mut fragments, mut losses) = (Vec::new(), Vec::new());
        for WrittenLoad { peaks, postings: [own_fragments, own_losses] } in written {
            if let Some((part, first_spectrum)) = peaks {
                shard.parts.push(part);
                shard.first_spectra.push(first_spectrum);
            }
            fragments.push(own_fragments);
            losses.push(own_losses);
        }

        let write = |content, loads| {
            let writer = PostingWriter { scratch: Arc::clone(&self.scratch), loads, group_rows };
            writer.write(self.folder, content, shard.runs.clone(), self.threads)
        };
        let parts =
            futures::try_join!(write(Content::SearchFragments, fragments), write(Content::SearchLosses, losses))?;
        shard.parts.extend(<[Part; 2]>::from(parts));
        Ok(shard)
    }

    async fn write_load(
        &self,
        spectra: Arc<SortedSpectra>,
        numbers: Range<usize>,
        group_rows: usize,
        runs: Range<u32>,
    ) -> Result<WrittenLoad> {
        let mut groups = spectra.cut(numbers.clone(), usize::MAX, group_rows);
        groups.retain(|group| spectra.list[group.clone()].iter().any(|own| own.peaks > 0));
        let scratch = Arc::clone(&self.scratch);
        let load = Arc::new(in_background(move || spectra.load(&scratch, numbers)).await?);
        let (scratch, listed) = (Arc::clone(&self.scratch), Arc::clone(&load));
        let postings = in_background(move || SpilledPostings::of_load(&scratch, &listed));
        let peaks = async {
            if groups.is_empty() {
                return Ok(None);
            }
            let first_spectrum = load.first_number;
            Ok(Some((write_peaks(self.folder, load, groups, runs, self.threads).await?, first_spectrum)))
        };
        let (postings, peaks) = futures::try_join!(postings, peaks)?;
        Ok(WrittenLoad { peaks, postings })
    }
}
