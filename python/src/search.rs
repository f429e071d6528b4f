//! The arguments of `search`.

use clap::ValueEnum;
use datafusion::prelude::SessionContext;
use datafusion_mzpeak::spectra::{QuerySpectrum, Score, SearchOptions, Tolerance, read_spectra};
use datafusion_mzpeak::{Error, Result};
use pyo3::prelude::*;

/// A name, a precursor and peaks.
type Spectrum = (String, Option<f64>, Vec<(f64, f64)>);

/// The attributes of `_search.Search`. The spectra are in `file`, or else in `spectra`.
#[derive(FromPyObject)]
pub struct Search {
    file: Option<String>,
    spectra: Vec<Spectrum>,
    score: String,
    da: f64,
    ppm: Option<f64>,
    precursor_ppm: Option<f64>,
    intensity_power: f64,
    min_score: f64,
    min_peaks: usize,
    top: Option<usize>,
}

impl Search {
    pub fn options(&self) -> Result<SearchOptions> {
        let unknown =
            |_| Error::Usage(format!("score is 'cosine', 'modified-cosine' or 'entropy', not '{}'", self.score));
        let mut options = SearchOptions::default();
        options.score = Score::from_str(&self.score.replace('_', "-"), true).map_err(unknown)?;
        options.tolerance = self.ppm.map_or(Tolerance::Da(self.da), Tolerance::Ppm);
        options.precursor_ppm = self.precursor_ppm;
        options.intensity_power = self.intensity_power;
        options.min_score = self.min_score;
        options.min_peaks = self.min_peaks;
        options.top = self.top;
        Ok(options)
    }

    pub async fn spectra(&self, ctx: &SessionContext) -> Result<Vec<QuerySpectrum>> {
        match &self.file {
            Some(file) => read_spectra(ctx, file).await,
            None => Ok(self
                .spectra
                .iter()
                .cloned()
                .map(|(name, precursor, peaks)| QuerySpectrum::new(name, precursor, peaks))
                .collect()),
        }
    }
}
