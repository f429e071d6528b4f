//! What to search for, and how.

use crate::base::error::{Result, bad_usage};
use crate::base::options::{Choice, Options, Parameter};
use crate::method::tolerance::Tolerance;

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
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct QuerySpectrum {
    /// Its name in the result.
    pub name: String,
    /// Only an open search by cosine or entropy does without it.
    pub precursor_mz: Option<f64>,
    /// The m/z and the intensity of each centroid, in any order.
    pub peaks: Vec<(f64, f64)>,
}

impl QuerySpectrum {
    /// A spectrum of these fields.
    pub fn new(name: impl Into<String>, precursor_mz: Option<f64>, peaks: Vec<(f64, f64)>) -> Self {
        Self { name: name.into(), precursor_mz, peaks }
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
        ];
        if let Some((what, value, most)) = limits.into_iter().find(|(_, value, most)| !(0.0..=*most).contains(value)) {
            bad_usage!("{what} must be from 0 to {most}, and is {value}");
        }
        if self.top == Some(0) {
            bad_usage!("top must be 1 or more");
        }
        Ok(())
    }

    pub(crate) fn needs_precursors(&self) -> bool {
        self.precursor_ppm.is_some() || self.score == Score::ModifiedCosine
    }
}
