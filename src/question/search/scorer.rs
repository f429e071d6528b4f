//! Takes spectra past all queries, through an index of the queries that is made in memory.
//!
//! Listing a spectrum's peaks costs less than looking them up. So however large the library is, it is the side to index,
//! unless the runs come indexed and the queries are few.

use std::sync::Arc;

use futures::{StreamExt, TryStreamExt, stream};
use tokio::sync::OnceCell;

use super::hits::{Hit, RunSpectrum};
use super::library::Library;
use super::options::Score;
use super::prepared::Prepared;
use crate::base::error::Result;
use crate::method::similarity::{BinWidth, Demand, Postings, Sieve, Tally, Term};
use crate::method::tolerance::Tolerance;
use crate::scan::OverlappingWindows;
use crate::study::spawned;

/// Scoring a pair takes about as long as counting so many postings.
const PAIR_COST: usize = 400;
/// So many queries are prepared by one task.
const PORTION: usize = 4096;

/// The queries by their peaks.
#[derive(Debug)]
struct ByPeaks {
    width: BinWidth,
    fragments: Postings<f32>,
    /// Empty but for the modified cosine.
    losses: Postings<f32>,
    /// The widest tolerance of any query's peak.
    loss_reach: Option<f64>,
    demand: Demand,
}

impl ByPeaks {
    fn new(library: &Library) -> Self {
        let options = &library.options;
        let queries = || (0..library.len()).map(|query| (query as u32, library.prepared(query)));
        let peaks: usize = queries().map(|(_, query)| query.shares().len()).sum();
        // With fewer bins than this, a small library's stay in the processor's cache.
        let width = BinWidth::one_in((2.0 / options.tolerance.at(500.0)).min(200.0).min(peaks as f64 / 100.0 + 1.0));
        let postings = |mass: fn(f64, f64) -> f64| {
            Postings::new(|| {
                queries().flat_map(|(number, query)| {
                    let masses = query.shares().map(move |(mz, share)| (mass(mz, query.precursor), share));
                    masses.map(move |(mass, share)| (width.bin_of(mass), number, share.sqrt() as f32))
                })
            })
        };
        let (mut losses, mut loss_reach) = (Postings::default(), None);
        if options.score == Score::ModifiedCosine {
            losses = postings(|mz, precursor| precursor - mz);
            let reaches = queries().flat_map(|(_, query)| query.shares()).map(|(mz, _)| options.tolerance.at(mz));
            loss_reach = Some(reaches.fold(0.0, f64::max));
        }
        Self { width, fragments: postings(|mz, _| mz), losses, loss_reach, demand: options.demand(true, 0.0) }
    }

    fn candidates(&self, spectrum: &Prepared, tolerance: Tolerance, tally: &mut Tally) -> Vec<usize> {
        // The tolerance is that of the query's peak, which may be a little higher than this one.
        let reach = |mz: f64| (tolerance.at(1.2 * mz), self.loss_reach);
        let lists = |term: &Term| [self.fragments.within(&term.fragments), self.losses.within(&term.losses)];
        let with_cost = |term: Term| Term { cost: lists(&term).iter().map(|(queries, _)| queries.len()).sum(), ..term };
        let mut sieve = Sieve::new(spectrum.terms(self.width, reach).map(with_cost).collect(), self.demand, tally);
        while let Some(terms) = sieve.next_step(|left| left.len() * PAIR_COST) {
            for term in terms {
                for (queries, weights) in lists(sieve.term(term)) {
                    sieve.add(term, queries, weights);
                }
            }
        }
        sieve.candidates().map(|candidate| candidate.spectrum as usize).collect()
    }
}

#[derive(Debug)]
enum QueryIndex {
    ByPeaks(ByPeaks),
    ByPrecursors(OverlappingWindows<usize>),
    /// Every pair is a hit.
    None,
}

impl QueryIndex {
    async fn of(library: &Arc<Library>, threads: usize) -> Result<Self> {
        if !library.options.is_led_by_peaks() {
            let windows = (0..library.len()).map(|query| Some((library.precursors_of(query)?, query)));
            let windows = windows.collect::<Option<Vec<_>>>();
            return Ok(windows.map_or(Self::None, |windows| Self::ByPrecursors(OverlappingWindows::new(windows))));
        }
        let prepare = |first: usize| {
            let library = Arc::clone(library);
            spawned(async move {
                (first..library.len().min(first + PORTION)).for_each(|query| _ = library.prepared(query));
                Ok(())
            })
        };
        let tasks: Vec<_> = (0..library.len()).step_by(PORTION).map(prepare).collect();
        stream::iter(tasks).buffered(threads).try_collect::<()>().await?;
        Ok(Self::ByPeaks(ByPeaks::new(library)))
    }
}

/// A library, which is indexed when a scorer is first asked for.
#[derive(Debug)]
pub(super) struct Scorers {
    pub(super) library: Arc<Library>,
    index: OnceCell<QueryIndex>,
}

impl Scorers {
    pub(super) fn new(library: Library) -> Self {
        Self { library: Arc::new(library), index: OnceCell::new() }
    }

    /// One for each task.
    pub(super) async fn scorer(&self, threads: usize) -> Result<Scorer<'_>> {
        let index = self.index.get_or_try_init(|| QueryIndex::of(&self.library, threads)).await?;
        let listed = if matches!(index, QueryIndex::ByPeaks(_)) { self.library.len() } else { 0 };
        Ok(Scorer { library: &self.library, index, tally: Tally::new(listed) })
    }
}

pub(super) struct Scorer<'a> {
    library: &'a Library,
    index: &'a QueryIndex,
    tally: Tally,
}

impl Scorer<'_> {
    /// Adds to `hits` those of `spectrum`, whose run is called `run`.
    pub(super) fn score(
        &mut self,
        spectrum: &RunSpectrum,
        run: &str,
        (mz, intensities): (&[f64], &[f64]),
        hits: &mut Vec<Hit>,
    ) {
        let library = self.library;
        let peaks = library.prepare(spectrum, mz, intensities);
        let mut queries = Vec::new();
        match self.index {
            QueryIndex::ByPeaks(index) => {
                queries = index.candidates(&peaks, library.options.tolerance, &mut self.tally)
            }
            QueryIndex::ByPrecursors(windows) => windows.each_holding(spectrum.precursor, |&query| queries.push(query)),
            QueryIndex::None => queries.extend(0..library.len()),
        }
        let admitted = queries.into_iter().filter(|&query| library.admits(query, spectrum, run));
        hits.extend(admitted.filter_map(|query| library.hit(query, spectrum, &peaks)));
    }
}
