//! A question about whole spectra as plain data.

use std::any::Any;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::by_run::Question;
use crate::error::{Result, bad_usage};
use crate::massql::MassQl;
use crate::search::{QuerySpectrum, Search, SearchOptions};

#[derive(Serialize, Deserialize)]
pub(super) enum SentQuestion {
    MassQl(String),
    Search(Vec<SentSpectrum>, SearchOptions),
}

/// With numbers as their bits.
#[derive(Serialize, Deserialize)]
pub(super) struct SentSpectrum {
    name: String,
    precursor_mz: Option<u64>,
    peaks: Vec<(u64, u64)>,
}

impl SentQuestion {
    pub(super) fn new(question: &dyn Question) -> Result<Self> {
        let sent = |spectrum: &QuerySpectrum| SentSpectrum {
            name: spectrum.name.clone(),
            precursor_mz: spectrum.precursor_mz.map(f64::to_bits),
            peaks: spectrum.peaks.iter().map(|(mz, intensity)| (mz.to_bits(), intensity.to_bits())).collect(),
        };
        let any: &dyn Any = question;
        match (any.downcast_ref::<MassQl>(), any.downcast_ref::<Search>()) {
            (Some(massql), _) => Ok(Self::MassQl(massql.text.clone())),
            (_, Some(search)) => Ok(Self::Search(search.spectra.iter().map(sent).collect(), search.options.clone())),
            _ => bad_usage!("{} cannot be sent to a cluster", question.name()),
        }
    }

    pub(super) fn receive(self) -> Result<Arc<dyn Question>> {
        let received = |sent: SentSpectrum| {
            let peaks = sent.peaks.into_iter().map(|(mz, intensity)| (f64::from_bits(mz), f64::from_bits(intensity)));
            QuerySpectrum::new(sent.name, sent.precursor_mz.map(f64::from_bits), peaks.collect())
        };
        Ok(match self {
            Self::MassQl(text) => Arc::new(MassQl::parse(&text)?),
            Self::Search(spectra, options) => {
                Arc::new(Search::new(spectra.into_iter().map(received).collect(), options)?)
            }
        })
    }
}
