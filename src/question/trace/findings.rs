//! What the user should be warned of, gathered over all runs and told once.

use std::collections::{BTreeMap, BTreeSet};

use crate::base::names::some_of;
use crate::base::spelling::Spelling;
use crate::method::centroid::HOW_TO_GET_CENTROIDS;

/// Why no scan can match a target. Of several, the last came closest to matching.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Reason {
    Level,
    Condition,
    NoProduct,
    Polarity,
    Transition,
    Precursor,
    Product,
    ScanRange,
    Mobility,
    Time,
}

impl Reason {
    fn text(self) -> &'static str {
        match self {
            Self::Level => "no spectrum is of that MS level",
            Self::Condition => "the condition on spectra leaves none of that MS level",
            Self::NoProduct => "an SRM run needs the m/z of a product too",
            Self::Polarity => "the scans are of the other polarity",
            Self::Transition => "no SRM chromatogram has that precursor and product",
            Self::Precursor => "no isolation window holds the precursor",
            Self::Product => "the scans of that precursor monitor other products",
            Self::ScanRange => "the m/z is outside the scanned range",
            Self::Mobility => "no scan is in the ion mobility range",
            Self::Time => "no scan is in the time range (if the list's times are seconds, give their unit)",
        }
    }
}

/// What one or more runs showed.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Findings {
    /// The targets that every run so far has missed, by their places, with their names. `None` before the first run.
    pub(super) missed: Option<BTreeMap<usize, (String, Reason)>>,
    /// The same of the targets that are for one run.
    pub(super) missed_in_own_run: BTreeMap<usize, (String, Reason)>,
    /// Channels whose scans alternate in one trace.
    pub(super) mixed_channels: BTreeSet<String>,
    /// Channels that were to be read as centroids, and have only profiles in some run.
    pub(super) without_centroids: BTreeSet<String>,
    /// Whether a stored chromatogram was traced where spectra see the target too.
    pub(super) has_passed_over_spectra: bool,
    /// Whether a run of chromatograms was read without the condition on spectra.
    pub(super) has_ignored_condition: bool,
}

impl Findings {
    pub(super) fn merge(&mut self, other: Self) {
        match (&mut self.missed, other.missed) {
            (Some(missed), Some(also)) => missed.retain(|place, (_, reason)| {
                also.get(place).inspect(|(_, other)| *reason = (*reason).max(*other)).is_some()
            }),
            (missed @ None, also) => *missed = also,
            (Some(_), None) => {}
        }
        self.missed_in_own_run.extend(other.missed_in_own_run);
        self.mixed_channels.extend(other.mixed_channels);
        self.without_centroids.extend(other.without_centroids);
        self.has_passed_over_spectra |= other.has_passed_over_spectra;
        self.has_ignored_condition |= other.has_ignored_condition;
    }

    pub(super) fn warnings(&self, spelling: Spelling) -> Vec<String> {
        let mut by_reason: BTreeMap<Reason, Vec<&str>> = BTreeMap::new();
        let mut named = BTreeSet::new();
        for (name, reason) in self.missed.iter().chain([&self.missed_in_own_run]).flat_map(BTreeMap::values) {
            if named.insert((name, reason)) {
                by_reason.entry(*reason).or_default().push(name);
            }
        }
        let mut warnings = Vec::new();
        for (reason, names) in by_reason {
            warnings.push(format!("no scan can match {}: {}", some_of(names.into_iter()), reason.text()));
        }
        if let Some(first) = self.mixed_channels.first() {
            warnings.push(format!(
                "traces mix the scans of several channels ({}); choose one by polarity or by a condition such as {}",
                some_of(self.mixed_channels.iter().map(String::as_str)),
                spelling.text("where", &format!("channel = '{}'", first.replace('\'', "''")))
            ));
        }
        if !self.without_centroids.is_empty() {
            warnings.push(format!(
                "the scans of {} are profiles with no centroids in some runs, so {} finds nothing there; leave it out, or convert first: {HOW_TO_GET_CENTROIDS}",
                some_of(self.without_centroids.iter().map(String::as_str)),
                spelling.switch("peaks")
            ));
        }
        if self.has_passed_over_spectra {
            warnings.push(format!(
                "stored SRM or SIM chromatograms are traced, though spectra see their targets too; for those, give a \
                 condition such as {}",
                spelling.text("where", "ms_level > 0")
            ));
        }
        if self.has_ignored_condition {
            warnings.push(
                "the condition on spectra was not applied to SRM chromatograms, which lack its columns".to_owned(),
            );
        }
        warnings
    }
}
