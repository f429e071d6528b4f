//! Looks each query's strongest peaks up in a shard's postings, and has the candidates scored.

use std::sync::Arc;

use futures::{StreamExt, TryStreamExt, stream};

use super::blocks::{Blocks, Pair};
use super::found::Found;
use crate::base::error::Result;
use crate::index::study::Content;
use crate::index::study::search::{BIN_WIDTH, PostingFile};
use crate::method::similarity::{Bins, Demand, Sieve, Tally, Term, stored_weights_hold};
use crate::question::search::library::Library;
use crate::question::search::options::{Score, SearchOptions};
use crate::store::Io;
use crate::study::{ShardRuns, spawned};

/// Spectra whose numbers are this near are mostly read together, which takes as long as so many postings.
const NEAR_SPECTRA: u32 = 256;
const READ_COST: usize = 1 << 16;
/// So many pairs are scored together, so that a block is read once for all its queries.
const MOST_PAIRS: usize = 1 << 21;
/// Where only the best hits are wanted, so many more than that are scored first.
const SPARE_PAIRS: usize = 8;

/// The open postings of a shard.
pub(super) struct Probe {
    fragments: PostingFile,
    /// For the modified cosine.
    losses: Option<PostingFile>,
}

fn has_weights(options: &SearchOptions) -> bool {
    match options.score {
        Score::Entropy => stored_weights_hold(Some(options.tolerance), options.cleaning()),
        Score::Cosine | Score::ModifiedCosine => {
            options.intensity_power == 0.5 && stored_weights_hold(None, options.cleaning())
        }
    }
}

impl Probe {
    pub(super) async fn open(io: &Io, shard: &ShardRuns, options: &SearchOptions) -> Result<Self> {
        let open = |content| PostingFile::open(io, &shard.index, &shard.shard, content);
        let losses = async {
            if options.score == Score::ModifiedCosine { open(Content::SearchLosses).await.map(Some) } else { Ok(None) }
        };
        let (fragments, losses) = futures::try_join!(open(Content::SearchFragments), losses)?;
        Ok(Self { fragments, losses })
    }

    pub(super) fn terms(&self, library: &Library, query: usize) -> Vec<Term> {
        let options = &library.options;
        let reach = |mz| (options.stored_reach(mz), self.losses.is_some().then(|| options.tolerance.at(mz)));
        let with_cost = |term: Term| {
            let of_losses = self.losses.as_ref().map_or(0, |losses| losses.cost_of(&term.losses));
            Term { cost: self.fragments.cost_of(&term.fragments) + of_losses, ..term }
        };
        library.prepared(query).terms(BIN_WIDTH, reach).map(with_cost).collect()
    }

    /// Tells whether there was room for the hits.
    pub(super) async fn search(self, blocks: &Arc<Blocks>, found: &mut Found<'_>) -> Result<bool> {
        let (probe, library, floors) = (Arc::new(self), &blocks.scorers.library, found.floors);
        let start = |query: usize| {
            let demand = library.options.demand(has_weights(&library.options), floors.of(query));
            spawned(Arc::clone(&probe).pairs_of(Arc::clone(blocks), query, demand))
        };
        let tasks: Vec<_> = (0..library.len()).map(start).collect();
        let mut probed = stream::iter(tasks).buffer_unordered(blocks.depth);
        let mut round = Round::default();
        while let Some(pairs) = probed.try_next().await? {
            round.add(pairs, library.options.top);
            if round.first.len() + round.later.len() >= MOST_PAIRS
                && !std::mem::take(&mut round).score(blocks, found).await?
            {
                return Ok(false);
            }
        }
        round.score(blocks, found).await
    }

    async fn pairs_of(self: Arc<Self>, blocks: Arc<Blocks>, query: usize, demand: Demand) -> Result<Vec<Pair>> {
        let (io, library) = (&blocks.io, &blocks.scorers.library);
        let mut tally = Tally::new(blocks.shard.shard.spectra as usize);
        let mut sieve = Sieve::new(self.terms(library, query), demand, &mut tally);
        let cost_of_scoring =
            |left: &[u32]| left.chunk_by(|a, b| a / NEAR_SPECTRA == b / NEAR_SPECTRA).count() * READ_COST;
        while let Some(terms) = sieve.next_step(cost_of_scoring) {
            let bins = |term| (sieve.term(term).fragments.clone(), sieve.term(term).losses.clone());
            let (fragments, losses): (Vec<Bins>, Vec<Bins>) = terms.clone().map(bins).unzip();
            let mut add =
                |place: usize, spectra: &[u32], weights: &[f32]| sieve.add(terms.start + place, spectra, weights);
            self.fragments.read(io, &fragments, &mut add).await?;
            if let Some(file) = &self.losses {
                file.read(io, &losses, &mut add).await?;
            }
        }
        let window = library.precursors_of(query);
        let near = sieve.candidates().filter(|own| window.is_none_or(|window| blocks.may_lie_in(own.spectrum, window)));
        Ok(near.map(|own| Pair { spectrum: own.spectrum, query: query as u32, bound: own.bound }).collect())
    }
}

/// The pairs of some queries.
#[derive(Default)]
struct Round {
    first: Vec<Pair>,
    /// Those that the hits among the first may make needless.
    later: Vec<Pair>,
}

impl Round {
    /// `pairs` are all of one query.
    fn add(&mut self, mut pairs: Vec<Pair>, top: Option<usize>) {
        let first = top.unwrap_or(usize::MAX).saturating_mul(2).saturating_add(SPARE_PAIRS);
        if pairs.len() > first {
            pairs.select_nth_unstable_by(first, |a, b| b.bound.total_cmp(&a.bound));
            self.later.extend(pairs.drain(first..));
        }
        self.first.extend(pairs);
    }

    async fn score(mut self, blocks: &Arc<Blocks>, found: &mut Found<'_>) -> Result<bool> {
        if !blocks.score(self.first, found).await? {
            return Ok(false);
        }
        found.floors.raise(&mut found.hits);
        let floors: Vec<f64> = (0..blocks.scorers.library.len()).map(|query| found.floors.of(query)).collect();
        self.later.retain(|pair| f64::from(pair.bound) >= floors[pair.query as usize]);
        blocks.score(self.later, found).await
    }
}
