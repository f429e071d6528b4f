//! The query spectra, ready to be compared with the spectra of a run.

use super::options::{QuerySpectrum, Score, SearchOptions};
use crate::method::similarity::{EntropyPeaks, Similarity, WeightedPeaks};
use crate::method::tolerance::ppm_window;
use crate::scan::{OverlappingWindows, Window, Windows};

/// Covers rounding, and the 32-bit floats of the entropy, as a share of an m/z.
const SLACK: f64 = 1e-6;

/// A spectrum as its score needs it.
#[derive(Debug)]
enum Prepared {
    Weighted(WeightedPeaks),
    Cleaned(EntropyPeaks),
}

impl Prepared {
    fn new(peaks: impl Iterator<Item = (f64, f64)>, options: &SearchOptions) -> Self {
        // A point of no intensity is no peak, and an index does not have it.
        let peaks = peaks.filter(|(_, intensity)| *intensity > 0.0);
        match options.score {
            Score::Entropy => Self::Cleaned(EntropyPeaks::new(peaks, options.tolerance)),
            Score::Cosine | Score::ModifiedCosine => Self::Weighted(WeightedPeaks::new(peaks, options.intensity_power)),
        }
    }

    /// The m/z of each peak and a weight, such that a pair adds no more to the score than the product of its weights.
    fn bounding_weights(&self) -> impl Iterator<Item = (f64, f64)> {
        let (Self::Weighted(WeightedPeaks { mz, weights, .. }) | Self::Cleaned(EntropyPeaks { mz, weights })) = self;
        mz.iter().zip(weights).map(move |(&mz, &weight)| match self {
            Self::Weighted(peaks) => (mz, weight / peaks.norm.max(f64::MIN_POSITIVE)),
            // What a pair adds to the entropy similarity is at most the geometric mean of its shares.
            Self::Cleaned(_) => (mz, weight.sqrt()),
        })
    }
}

/// A peak of a query.
#[derive(Debug)]
struct Fragment {
    query: usize,
    weight: f64,
}

#[derive(Debug)]
pub(super) struct Library {
    options: SearchOptions,
    /// Of each query, the peaks and the precursor, which may be NaN.
    queries: Vec<(Prepared, f64)>,
    /// The queries by their precursors, unless the search is open.
    precursors: OverlappingWindows<usize>,
    /// The precursors that a hit may have.
    precursor_windows: Windows,
    fragments: OverlappingWindows<Fragment>,
    /// What the precursors lose to give the fragments, for the modified cosine.
    losses: OverlappingWindows<Fragment>,
}

/// For each query, what the pairs of peaks with one spectrum amount to. It is kept between spectra to save allocations.
#[derive(Default)]
pub(super) struct Tally {
    pairs_and_bounds: Vec<(usize, f64)>,
    touched: Vec<usize>,
}

impl Library {
    pub(super) fn new(spectra: &[QuerySpectrum], options: &SearchOptions) -> Self {
        let prepare = |spectrum: &QuerySpectrum| {
            (Prepared::new(spectrum.peaks.iter().copied(), options), spectrum.precursor_mz.unwrap_or(f64::NAN))
        };
        let queries: Vec<(Prepared, f64)> = spectra.iter().map(prepare).collect();
        let mut precursors = Vec::new();
        let mut fragments = Vec::new();
        let mut losses = Vec::new();
        for (query, (peaks, precursor)) in queries.iter().enumerate() {
            if let Some(ppm) = options.precursor_ppm {
                let (low, high) = ppm_window(*precursor, ppm);
                precursors.push((Window { low, high }, query));
                continue;
            }
            for (mz, weight) in peaks.bounding_weights() {
                let reach = options.tolerance.at(mz) + mz.abs() * SLACK;
                let around = |mass: f64| (Window { low: mass - reach, high: mass + reach }, Fragment { query, weight });
                fragments.push(around(mz));
                losses.extend((options.score == Score::ModifiedCosine).then(|| around(precursor - mz)));
            }
        }
        let precursor_windows = match options.precursor_ppm {
            Some(_) => precursors.iter().map(|(window, _)| *window).collect(),
            None => Windows::all(),
        };
        Self {
            options: options.clone(),
            queries,
            precursors: OverlappingWindows::new(precursors),
            precursor_windows,
            fragments: OverlappingWindows::new(fragments),
            losses: OverlappingWindows::new(losses),
        }
    }

    pub(super) fn precursors(&self) -> &Windows {
        &self.precursor_windows
    }

    /// For an open search: windows and their queries. A hit has stored peaks in at least `min_peaks` of one query's.
    pub(super) fn stored_fragments(&self) -> Option<Vec<(Window, usize)>> {
        let SearchOptions { score, tolerance, precursor_ppm, min_peaks, .. } = self.options;
        if precursor_ppm.is_some() || score == Score::ModifiedCosine || min_peaks == 0 {
            return None;
        }
        // The entropy merges peaks, and their centre may be a tolerance from the nearest.
        let tolerances = if score == Score::Entropy { 2.5 } else { 1.0 };
        let mut fragments = Vec::new();
        for (query, (peaks, _)) in self.queries.iter().enumerate() {
            for (mz, _) in peaks.bounding_weights() {
                let reach = tolerances * tolerance.at(mz) + mz.abs() * SLACK;
                fragments.push((Window { low: mz - reach, high: mz + reach }, query));
            }
        }
        Some(fragments)
    }

    /// The queries that a spectrum is a hit of.
    pub(super) fn hits(
        &self,
        peaks: impl Iterator<Item = (f64, f64)>,
        precursor: f64,
        tally: &mut Tally,
    ) -> Vec<(usize, Similarity)> {
        let SearchOptions { precursor_ppm, min_score, min_peaks, .. } = self.options;
        let spectrum = Prepared::new(peaks, &self.options);
        let candidates = if precursor_ppm.is_some() {
            let mut near = Vec::new();
            self.precursors.each_holding(precursor, |&query| near.push(query));
            near
        } else if min_peaks == 0 && min_score == 0.0 {
            (0..self.queries.len()).collect()
        } else {
            self.promising(&spectrum, precursor, tally)
        };
        let scored = candidates.into_iter().map(|query| (query, self.score(query, &spectrum, precursor)));
        scored.filter(|(_, found)| found.score >= min_score && found.matched_peaks >= min_peaks).collect()
    }

    /// The queries that would be hits if every pair of peaks counted, though a peak can be in only one.
    fn promising(&self, spectrum: &Prepared, precursor: f64, tally: &mut Tally) -> Vec<usize> {
        tally.pairs_and_bounds.resize(self.queries.len(), (0, 0.0));
        let shifts = self.options.score == Score::ModifiedCosine && !precursor.is_nan();
        for (mz, weight) in spectrum.bounding_weights() {
            let mut count = |fragment: &Fragment| {
                let (pairs, bound) = &mut tally.pairs_and_bounds[fragment.query];
                if *pairs == 0 {
                    tally.touched.push(fragment.query);
                }
                *pairs += 1;
                *bound += weight * fragment.weight;
            };
            self.fragments.each_holding(mz, &mut count);
            if shifts {
                self.losses.each_holding(precursor - mz, count);
            }
        }
        let is_promising = |&query: &usize| {
            let (pairs, bound) = std::mem::take(&mut tally.pairs_and_bounds[query]);
            pairs >= self.options.min_peaks && bound + SLACK >= self.options.min_score
        };
        tally.touched.drain(..).filter(is_promising).collect()
    }

    fn score(&self, query: usize, spectrum: &Prepared, precursor: f64) -> Similarity {
        let SearchOptions { score, tolerance, .. } = self.options;
        match (&self.queries[query], spectrum) {
            ((Prepared::Weighted(own), own_precursor), Prepared::Weighted(other)) if score == Score::ModifiedCosine => {
                own.modified_cosine(other, tolerance, [*own_precursor, precursor])
            }
            ((Prepared::Weighted(own), _), Prepared::Weighted(other)) => own.cosine(other, tolerance),
            ((Prepared::Cleaned(own), _), Prepared::Cleaned(other)) => own.similarity(other, tolerance),
            _ => Similarity::default(),
        }
    }
}
