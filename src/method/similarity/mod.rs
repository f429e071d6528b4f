//! How alike two spectra are. Pure functions on lists of peaks, for SQL and for `search` alike.
//!
//! `cosine` and `entropy` score one pair. The rest finds the few pairs worth scoring: `postings` list the spectra that
//! have a peak at each mass, with weights from `bounds`, and a `sieve` adds those up for one spectrum.

mod bounds;
mod cleaning;
mod cosine;
mod entropy;
mod postings;
mod sieve;
#[cfg(test)]
mod tests;

pub(crate) use bounds::{StoredWeight, stored_weights, stored_weights_hold};
pub(crate) use cleaning::Cleaning;
pub(crate) use cosine::WeightedPeaks;
pub(crate) use entropy::EntropyPeaks;
pub(crate) use postings::{BinWidth, Bins, Postings};
pub(crate) use sieve::{Demand, Measure, Sieve, Tally, Term};

/// A similarity from 0 to 1, and the number of pairs of peaks that it rests on.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Similarity {
    pub(crate) score: f64,
    pub(crate) matched_peaks: usize,
}
