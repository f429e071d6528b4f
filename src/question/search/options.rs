//! What to search for, and how.

use crate::base::error::{Result, bad_usage};
use crate::base::options::{Choice, Options, Parameter};
use crate::method::similarity::{Cleaning, Demand, Measure};
use crate::method::tolerance::{Tolerance, ppm_window};
use crate::scan::Window;

/// A measure of how alike two spectra are, from 0 to 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Score {
    /// The greedy cosine
    Cosine,
    /// The greedy cosine, in which peaks may also pair at the distance of the precursors
    ModifiedCosine,
    /// The weighted entropy similarity
    Entropy,
}

impl Choice for Score {
    const ALL: &'static [(Self, &'static str, &'static str)] = &[
        (Self::Cosine, "cosine", "The greedy cosine"),
        (
            Self::ModifiedCosine,
            "modified-cosine",
            "The same, but peaks may also pair at the distance of the precursors",
        ),
        (Self::Entropy, "entropy", "The weighted entropy similarity"),
    ];
}

/// A spectrum to look for.
///
/// Two are equal if their names, precursors and peaks are.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct QuerySpectrum {
    /// Its name in the result.
    pub name: String,
    /// Only an open search by cosine or entropy does without it.
    pub precursor_mz: Option<f64>,
    /// The m/z and the intensity of each centroid, in any order.
    pub peaks: Vec<(f64, f64)>,
    /// That of the precursor, for [`same_charge`](SearchOptions::same_charge). Its sign does not count.
    pub charge: Option<i32>,
    /// 1 or -1, for [`same_polarity`](SearchOptions::same_polarity).
    pub polarity: Option<i8>,
}

/// Programs compare what was read from a file with what `new` gives, which has no charge and no polarity.
impl PartialEq for QuerySpectrum {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, self.precursor_mz, &self.peaks) == (&other.name, other.precursor_mz, &other.peaks)
    }
}

impl QuerySpectrum {
    /// A spectrum of these fields.
    pub fn new(name: impl Into<String>, precursor_mz: Option<f64>, peaks: Vec<(f64, f64)>) -> Self {
        Self { name: name.into(), precursor_mz, peaks, charge: None, polarity: None }
    }
}

/// How to search. Start from `SearchOptions::default()`.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct SearchOptions {
    /// The cosine by default.
    pub score: Score,
    /// How far apart two fragments may be. 0.02 m/z by default.
    pub tolerance: Tolerance,
    /// How far a precursor may be from the query's, in ppm. 10 by default. `None` is an open search.
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits::optional"))]
    pub precursor_ppm: Option<f64>,
    /// The cosines weigh a peak by its intensity to this power. 0.5 by default.
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits"))]
    pub intensity_power: f64,
    /// The least score of a hit. 0.7 by default.
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits"))]
    pub min_score: f64,
    /// The fewest matched peaks of a hit. 4 by default.
    pub min_peaks: usize,
    /// The most hits of each query, over all runs.
    pub top: Option<usize>,
    /// Fields of the library, or columns of the table of queries, to carry into the result.
    pub keep: Vec<String>,
    /// A search for analogues: how far a precursor may be from the query's, in m/z units. It replaces `precursor_ppm`.
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits::optional"))]
    pub max_precursor_difference: Option<f64>,
    /// A spectrum is no hit if both it and the query state a polarity, and those differ.
    pub same_polarity: bool,
    /// Likewise for the precursor's charge.
    pub same_charge: bool,
    /// Peaks this near the precursor of their spectrum, in m/z units, are left out of both spectra.
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits::optional"))]
    pub remove_precursor: Option<f64>,
    /// So are those below this share of the highest that is left. 0 by default.
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits"))]
    pub noise: f64,
    /// The level of the spectra that are searched. 2 by default. At level 1, precursors do not count.
    pub ms_level: usize,
    /// The queries are the runs' own spectra, and each pair is given once.
    pub network: bool,
}

impl Default for SearchOptions {
    fn default() -> Self {
        Self {
            score: Score::Cosine,
            tolerance: Tolerance::Da(0.02),
            precursor_ppm: Some(10.0),
            intensity_power: 0.5,
            min_score: 0.7,
            min_peaks: 4,
            top: None,
            keep: Vec::new(),
            max_precursor_difference: None,
            same_polarity: false,
            same_charge: false,
            remove_precursor: None,
            noise: 0.0,
            ms_level: 2,
            network: false,
        }
    }
}

impl Options for SearchOptions {
    fn parameters() -> Vec<Parameter<Self>> {
        vec![
            Parameter::field("score", "SCORE", "How to compare two spectra", |options: &mut Self| &mut options.score),
            Parameter::derived(
                "da",
                "TOLERANCE",
                "The tolerance of fragments, in m/z units",
                |options: &Self| options.tolerance.in_da(),
                |options, da| options.tolerance = Tolerance::Da(da),
            ),
            Parameter::derived(
                "ppm",
                "TOLERANCE",
                "The tolerance of fragments, in ppm",
                |options: &Self| options.tolerance.in_ppm(),
                |options, ppm| options.tolerance = Tolerance::Ppm(ppm),
            )
            .in_place_of("da"),
            Parameter::field(
                "precursor_ppm",
                "TOLERANCE",
                "The tolerance of precursors, in ppm",
                |options: &mut Self| &mut options.precursor_ppm,
            ),
            Parameter::derived(
                "open",
                "",
                "Compare with spectra of any precursor",
                |options: &Self| Some(options.precursor_ppm.is_none()),
                |options, is_open| options.precursor_ppm = options.precursor_ppm.filter(|_| !is_open),
            )
            .in_place_of("precursor_ppm"),
            Parameter::field(
                "intensity_power",
                "POWER",
                "The cosines weigh a peak by its intensity to this power",
                |options: &mut Self| &mut options.intensity_power,
            ),
            Parameter::field("min_score", "SCORE", "The least score of a hit", |options: &mut Self| {
                &mut options.min_score
            }),
            Parameter::field("min_peaks", "N", "The fewest matched peaks of a hit", |options: &mut Self| {
                &mut options.min_peaks
            }),
            Parameter::field(
                "top",
                "N",
                "Give only the N best hits of each query, over all runs",
                |options: &mut Self| &mut options.top,
            ),
            Parameter::field(
                "keep",
                "FIELD,...",
                "Fields of the library to carry into the result, such as smiles",
                |options: &mut Self| &mut options.keep,
            ),
            Parameter::field(
                "max_precursor_difference",
                "MZ",
                "Look for analogues, whose precursors are at most this far from the query's",
                |options: &mut Self| &mut options.max_precursor_difference,
            )
            .in_place_of("precursor_ppm"),
            Parameter::field("same_polarity", "", "Pass over spectra of the other polarity", |options: &mut Self| {
                &mut options.same_polarity
            }),
            Parameter::field("same_charge", "", "Pass over precursors of another charge", |options: &mut Self| {
                &mut options.same_charge
            }),
            Parameter::field(
                "remove_precursor",
                "MZ",
                "Leave out the peaks that are at most this far from their precursor",
                |options: &mut Self| &mut options.remove_precursor,
            ),
            Parameter::field(
                "noise",
                "SHARE",
                "Leave out the peaks below this share of the highest, such as 0.01",
                |options: &mut Self| &mut options.noise,
            ),
            Parameter::field(
                "ms_level",
                "LEVEL",
                "The level of the spectra to search; 1 needs no precursors, as in GC-EI",
                |options: &mut Self| &mut options.ms_level,
            ),
            Parameter::field(
                "network",
                "",
                "Search the runs for their own spectra, and give each pair once",
                |options: &mut Self| &mut options.network,
            ),
        ]
    }
}

impl SearchOptions {
    pub(super) fn check(&self) -> Result {
        let (Tolerance::Ppm(tolerance) | Tolerance::Da(tolerance)) = self.tolerance;
        let limits = [
            ("the tolerance", tolerance, 100_000.0),
            ("the precursor's tolerance", self.precursor_ppm.unwrap_or(0.0), 1e6),
            ("the power of intensities", self.intensity_power, 10.0),
            ("the least score", self.min_score, 1.0),
            ("the difference of precursors", self.max_precursor_difference.unwrap_or(0.0), 1e6),
            ("the distance of removed peaks from the precursor", self.remove_precursor.unwrap_or(0.0), 1e6),
            ("the share of noise", self.noise, 1.0),
        ];
        if let Some((what, value, most)) = limits.into_iter().find(|(_, value, most)| !(0.0..=*most).contains(value)) {
            bad_usage!("{what} must be from 0 to {most}, and is {value}");
        }
        if self.top == Some(0) {
            bad_usage!("top must be 1 or more");
        }
        if !(1..=u8::MAX.into()).contains(&self.ms_level) {
            bad_usage!("the MS level must be from 1 to {}, and is {}", u8::MAX, self.ms_level);
        }
        if self.ms_level == 1 && self.needs_precursors() {
            bad_usage!("spectra of level 1 have no precursors, which analogues and the modified cosine need");
        }
        if self.network && self.top.is_some() {
            bad_usage!(
                "a network has each pair once, so top would miss some of a spectrum's best; rank its pairs in SQL"
            );
        }
        if self.network && !self.keep.is_empty() {
            bad_usage!("a network has no library whose fields it could keep; join its pairs with the table spectra");
        }
        Ok(())
    }

    pub(crate) fn needs_precursors(&self) -> bool {
        self.precursor_window(1.0).is_some() || self.score == Score::ModifiedCosine
    }

    /// The precursors of the hits of a query that has `precursor`. `None` if they may be any.
    pub(super) fn precursor_window(&self, precursor: f64) -> Option<Window> {
        let (low, high) = match self.max_precursor_difference {
            Some(most) => (precursor - most, precursor + most),
            None => ppm_window(precursor, self.precursor_ppm.filter(|_| self.ms_level > 1)?),
        };
        Some(Window { low, high })
    }

    /// Whether peaks tell which pairs are worth scoring. If not, the precursors do, or else every pair is a hit.
    pub(super) fn is_led_by_peaks(&self) -> bool {
        let is_by_precursor = self.max_precursor_difference.is_none() && self.precursor_window(1.0).is_some();
        !is_by_precursor && (self.min_score > 0.0 || self.min_peaks > 0)
    }

    /// How far from a query's peak the nearest stored peak of its partner may be.
    pub(super) fn stored_reach(&self, mz: f64) -> f64 {
        // The entropy merges peaks, and their centre may be a tolerance from the nearest. That may be a higher m/z's.
        let of_merging = if self.score == Score::Entropy { self.tolerance.at(1.5 * mz) } else { 0.0 };
        self.tolerance.at(mz) + of_merging
    }

    pub(super) fn cleaning(&self) -> Cleaning {
        Cleaning { around_precursor: self.remove_precursor, noise: self.noise }
    }

    /// For a sieve whose postings have weights or not, if no hit below `floor` is wanted.
    pub(super) fn demand(&self, has_weights: bool, floor: f64) -> Demand {
        let measure = if self.score == Score::Entropy { Measure::Entropy } else { Measure::Cosine };
        Demand::new(measure, has_weights, self.min_score.max(floor), self.min_peaks)
    }
}
