//! The query spectra, and what makes a spectrum a hit of one of them.

use std::sync::{Arc, OnceLock};

use super::hits::{Hit, RunSpectrum};
use super::options::SearchOptions;
use super::prepared::Prepared;
use super::queries::Queries;
use crate::scan::{Window, Windows};

#[derive(Debug)]
pub(super) struct Library {
    pub(super) queries: Arc<Queries>,
    pub(super) options: SearchOptions,
    /// The precursors that a hit may have.
    pub(super) precursors: Windows,
    /// A search by precursor needs few of a large library.
    prepared: Vec<OnceLock<Prepared>>,
}

impl Library {
    /// Each of `queries` has a precursor, if `options` need one.
    pub(super) fn new(queries: Arc<Queries>, options: SearchOptions) -> Self {
        let prepared = queries.spectra.iter().map(|_| OnceLock::new()).collect();
        let mut library = Self { queries, options, precursors: Windows::all(), prepared };
        let windows = (0..library.len()).map(|query| library.precursors_of(query));
        library.precursors = windows.collect::<Option<Windows>>().unwrap_or_else(Windows::all);
        library
    }

    pub(super) fn len(&self) -> usize {
        self.prepared.len()
    }

    fn precursor(&self, query: usize) -> f64 {
        self.queries.spectra[query].precursor_mz.unwrap_or(f64::NAN)
    }

    /// Those that its hits may have, unless they may have any.
    pub(super) fn precursors_of(&self, query: usize) -> Option<Window> {
        self.options.precursor_window(self.precursor(query))
    }

    /// Whether a spectrum with this precursor, which may be NaN, can be a hit.
    pub(super) fn takes_precursor(&self, precursor: f64) -> bool {
        self.precursors.is_all() || self.precursors.contains(precursor)
    }

    pub(super) fn prepared(&self, query: usize) -> &Prepared {
        let peaks = self.queries.spectra[query].peaks.iter().copied();
        self.prepared[query].get_or_init(|| Prepared::new(peaks, self.precursor(query), &self.options))
    }

    pub(super) fn prepare(&self, spectrum: &RunSpectrum, mz: &[f64], intensities: &[f64]) -> Prepared {
        Prepared::new(mz.iter().copied().zip(intensities.iter().copied()), spectrum.precursor, &self.options)
    }

    /// Whether all but its peaks let `spectrum`, of the run that is called `run`, be a hit of `query`.
    pub(super) fn admits(&self, query: usize, spectrum: &RunSpectrum, run: &str) -> bool {
        // Files write 0 for what they do not know.
        let differ = |own: f64, other: f64| own != 0.0 && other != 0.0 && !other.is_nan() && own != other;
        let own = &self.queries.spectra[query];
        let is_other_polarity = differ(own.polarity.unwrap_or(0).signum().into(), spectrum.polarity);
        let is_other_charge = differ(own.charge.unwrap_or(0).unsigned_abs().into(), spectrum.charge.abs());
        self.precursors_of(query).is_none_or(|window| (window.low..=window.high).contains(&spectrum.precursor))
            && !(self.options.same_polarity && is_other_polarity)
            && !(self.options.same_charge && is_other_charge)
            && (!self.options.network || self.queries.origin(query) < Some((run, spectrum.index)))
    }

    /// For a spectrum that `query` [admits](Self::admits).
    pub(super) fn hit(&self, query: usize, spectrum: &RunSpectrum, peaks: &Prepared) -> Option<Hit> {
        let found = self.prepared(query).similarity(peaks, &self.options);
        let is_hit = found.score >= self.options.min_score && found.matched_peaks >= self.options.min_peaks;
        is_hit.then_some(Hit { query, spectrum: *spectrum, found })
    }
}
