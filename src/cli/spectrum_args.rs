//! The arguments of `massql` and `search`.

use std::path::PathBuf;

use crate::question::search::Score;

#[derive(Debug, clap::Args)]
pub struct MassQl {
    /// Archives, folders, globs or URLs
    #[arg(value_name = "SOURCE", required = true)]
    pub sources: Vec<String>,
    /// The query
    #[arg(short, long, value_name = "QUERY", required_unless_present = "file", conflicts_with = "file")]
    pub query: Option<String>,
    /// A file that holds the query
    #[arg(short, long, value_name = "FILE")]
    pub file: Option<PathBuf>,
}

#[derive(Debug, clap::Args)]
pub struct Search {
    /// Archives, folders, globs or URLs
    #[arg(value_name = "SOURCE", required = true)]
    pub sources: Vec<String>,
    /// The spectra to look for, as MGF, MSP, mzML or an archive
    #[arg(long, value_name = "FILE")]
    pub spectra: String,
    /// How to compare two spectra
    #[arg(long, default_value = "cosine")]
    pub score: Score,
    /// The tolerance of fragments, in m/z units
    #[arg(long, value_name = "TOLERANCE", default_value_t = 0.02, conflicts_with = "ppm")]
    pub da: f64,
    /// The tolerance of fragments, in ppm
    #[arg(long, value_name = "TOLERANCE")]
    pub ppm: Option<f64>,
    /// The tolerance of precursors, in ppm
    #[arg(long, value_name = "TOLERANCE", default_value_t = 10.0, conflicts_with = "open")]
    pub precursor_ppm: f64,
    /// Compare with spectra of any precursor
    #[arg(long)]
    pub open: bool,
    /// The cosines weigh a peak by its intensity to this power
    #[arg(long, value_name = "POWER", default_value_t = 0.5)]
    pub intensity_power: f64,
    /// The least score of a hit
    #[arg(long, value_name = "SCORE", default_value_t = 0.7)]
    pub min_score: f64,
    /// The fewest matched peaks of a hit
    #[arg(long, value_name = "N", default_value_t = 4)]
    pub min_peaks: usize,
    /// Give only the N best hits of each query, over all runs
    #[arg(long, value_name = "N")]
    pub top: Option<usize>,
}
