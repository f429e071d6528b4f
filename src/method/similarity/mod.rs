//! How alike two spectra are. Pure functions on lists of peaks, for SQL and for `search` alike.

mod cosine;
mod entropy;
#[cfg(test)]
mod tests;

pub(crate) use cosine::WeightedPeaks;
pub(crate) use entropy::EntropyPeaks;

/// A similarity from 0 to 1, and the number of pairs of peaks that it rests on.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Similarity {
    pub(crate) score: f64,
    pub(crate) matched_peaks: usize,
}
