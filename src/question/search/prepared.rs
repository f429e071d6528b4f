//! A spectrum as its score needs it.

use super::options::{Score, SearchOptions};
use crate::method::similarity::{BinWidth, EntropyPeaks, Similarity, Term, WeightedPeaks};

/// Covers rounding, and the 32-bit floats of the entropy, as a share of an m/z.
pub(super) const SLACK: f64 = 4e-6;

#[derive(Debug)]
enum Peaks {
    Weighted(WeightedPeaks),
    Merged(EntropyPeaks),
}

#[derive(Debug)]
pub(super) struct Prepared {
    peaks: Peaks,
    /// It may be NaN.
    pub(super) precursor: f64,
}

impl Prepared {
    pub(super) fn new(
        peaks: impl Iterator<Item = (f64, f64)> + Clone,
        precursor: f64,
        options: &SearchOptions,
    ) -> Self {
        let peaks = options.cleaning().apply(peaks, precursor);
        let peaks = match options.score {
            Score::Entropy => Peaks::Merged(EntropyPeaks::new(peaks, options.tolerance)),
            Score::Cosine | Score::ModifiedCosine => {
                Peaks::Weighted(WeightedPeaks::new(peaks, options.intensity_power))
            }
        };
        Self { peaks, precursor }
    }

    /// The m/z of each peak and its share. A pair adds no more to the score than the geometric mean of its shares.
    pub(super) fn shares(&self) -> impl ExactSizeIterator<Item = (f64, f64)> {
        let (Peaks::Weighted(WeightedPeaks { mz, weights, .. }) | Peaks::Merged(EntropyPeaks { mz, weights })) =
            &self.peaks;
        mz.iter().zip(weights).map(move |(&mz, &weight)| match &self.peaks {
            Peaks::Weighted(peaks) => (mz, (weight / peaks.norm.max(f64::MIN_POSITIVE)).powi(2)),
            Peaks::Merged(_) => (mz, weight),
        })
    }

    /// Its peaks, with no cost yet. `reach` tells how far from an m/z a partner may be listed, and how far from its
    /// neutral loss if those count.
    pub(super) fn terms(
        &self,
        width: BinWidth,
        reach: impl Fn(f64) -> (f64, Option<f64>),
    ) -> impl Iterator<Item = Term> {
        self.shares().map(move |(mz, share)| {
            let (of_fragment, of_loss) = reach(mz);
            let slack = mz.abs() * SLACK + 1e-9;
            let losses = of_loss.map_or(0..0, |reach| width.around(self.precursor - mz, reach + slack));
            Term { share, fragments: width.around(mz, of_fragment + slack), losses, cost: 0 }
        })
    }

    /// This is the query.
    pub(super) fn similarity(&self, other: &Self, options: &SearchOptions) -> Similarity {
        let tolerance = options.tolerance;
        match (&self.peaks, &other.peaks) {
            (Peaks::Weighted(own), Peaks::Weighted(theirs)) if options.score == Score::ModifiedCosine => {
                own.modified_cosine(theirs, tolerance, [self.precursor, other.precursor])
            }
            (Peaks::Weighted(own), Peaks::Weighted(theirs)) => own.cosine(theirs, tolerance),
            (Peaks::Merged(own), Peaks::Merged(theirs)) => own.similarity(theirs, tolerance),
            _ => Similarity::default(),
        }
    }
}
