//! Fills the sieves of many runs at once, from the postings in their study index.

use std::collections::HashSet;

use super::query::{Field, Query};
use super::sieve::needed_masses;
use crate::base::error::Result;
use crate::index::IndexKind;
use crate::index::study::Content;
use crate::index::study::search::{BIN_WIDTH, PostingFile, SpectrumFile};
use crate::method::similarity::Bins;
use crate::scan::Windows;
use crate::store::Io;
use crate::study::{Run, ShardRuns, by_shard};

/// Scoring a peak takes as long as reading so many postings.
const POSTINGS_IN_PEAK: u64 = 10;

/// For each of `runs`, the indexes of the MS2 spectra that may meet `query`. `None` where no shard tells that.
pub(super) async fn possible_spectra(io: &Io, query: &Query, runs: &[Run]) -> Vec<Option<HashSet<i64>>> {
    let mut possible = vec![None; runs.len()];
    let of_field = |field, content| needed_masses(query, field).map(move |windows| (content, windows));
    let needs: Vec<_> = of_field(Field::Product, Content::SearchFragments)
        .chain(of_field(Field::Loss, Content::SearchLosses))
        .collect();
    for mut shard in if needs.is_empty() { Vec::new() } else { by_shard(runs) } {
        // MassQL takes the points of a profile for peaks, and a shard has none of those.
        shard.runs.retain(|(id, _)| shard.shard.profiles.binary_search_by_key(id, |(own, _)| *own).is_err());
        let Some(Some(found)) = IndexKind::OfStudy.or_fall_back(io, in_shard(io, &shard, &needs).await) else {
            continue;
        };
        shard.runs.iter().for_each(|&(_, place)| possible[place] = Some(HashSet::new()));
        for (id, index) in found {
            if let Some(indexes) = shard.place_of(id).and_then(|place| possible[place].as_mut()) {
                indexes.insert(index);
            }
        }
    }
    possible
}

/// The runs and indexes of the spectra that have a mass in or near each of `needs`. `None` if the archives cost less.
async fn in_shard(io: &Io, shard: &ShardRuns, needs: &[(Content, Windows)]) -> Result<Option<Vec<(u32, i64)>>> {
    let count = shard.shard.spectra as usize;
    if count == 0 || shard.runs.is_empty() {
        return Ok(Some(Vec::new()));
    }
    let mut is_left = vec![true; count];
    for (content, windows) in needs {
        let file = PostingFile::open(io, &shard.index, &shard.shard, *content).await?;
        let bins: Vec<Bins> = windows
            .as_slice()
            .iter()
            .map(|window| BIN_WIDTH.bin_of(window.low)..BIN_WIDTH.bin_of(window.high) + 1)
            .collect();
        if bins.iter().map(|bins| file.cost_of(bins) as u64).sum::<u64>() / POSTINGS_IN_PEAK > shard.cost_of_archives()
        {
            return Ok(None);
        }
        let was_left = std::mem::replace(&mut is_left, vec![false; count]);
        let note = |_, spectra: &[u32], _: &[f32]| {
            for spectrum in spectra.iter().map(|&spectrum| spectrum as usize).filter(|&spectrum| spectrum < count) {
                is_left[spectrum] = was_left[spectrum];
            }
        };
        file.read(io, &bins, note).await?;
    }
    let left: Vec<u32> = (0..).zip(is_left).filter(|(_, is_left)| *is_left).map(|(spectrum, _)| spectrum).collect();
    SpectrumFile::open(io, &shard.index, &shard.shard).await?.identify(io, &left).await.map(Some)
}
