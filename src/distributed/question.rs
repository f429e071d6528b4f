//! Questions, and the steps across runs that follow them, as plain data.

use std::any::Any;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::base::error::{Result, bad_usage};
use crate::question::Kept;
use crate::question::across_runs::AcrossRuns;
use crate::question::by_run::Question;
use crate::question::massql::MassQl;
use crate::question::search::{Queries, QuerySpectrum, RankHits, Search, SearchOptions};
use crate::question::trace::{ChoosePeaks, GatherFindings, Request, Traces, Wide};
use crate::scan::Column;

#[derive(Serialize, Deserialize)]
pub(super) enum SentQuestion {
    Traces(Arc<Request>),
    MassQl(String),
    Search { spectra: Vec<SentSpectrum>, places: Vec<i64>, kept: Kept, options: SearchOptions },
}

/// With numbers as their bits.
#[derive(Serialize, Deserialize)]
pub(super) struct SentSpectrum {
    name: String,
    precursor_mz: Option<u64>,
    peaks: Vec<(u64, u64)>,
    charge: Option<i32>,
    polarity: Option<i8>,
}

impl SentQuestion {
    pub(super) fn new(question: &dyn Question) -> Result<Self> {
        let sent = |spectrum: &QuerySpectrum| SentSpectrum {
            name: spectrum.name.clone(),
            precursor_mz: spectrum.precursor_mz.map(f64::to_bits),
            peaks: spectrum.peaks.iter().map(|(mz, intensity)| (mz.to_bits(), intensity.to_bits())).collect(),
            charge: spectrum.charge,
            polarity: spectrum.polarity,
        };
        let any: &dyn Any = question;
        if let Some(traces) = as_traces(question) {
            Ok(Self::Traces(Arc::clone(&traces.request)))
        } else if let Some(massql) = any.downcast_ref::<MassQl>() {
            Ok(Self::MassQl(massql.text.clone()))
        } else if let Some(search) = any.downcast_ref::<Search>() {
            let Queries { spectra, places, kept } = search.queries();
            let spectra = spectra.iter().map(sent).collect();
            Ok(Self::Search { spectra, places: places.clone(), kept: kept.clone(), options: search.options().clone() })
        } else {
            bad_usage!("{} cannot be sent to a cluster", question.name())
        }
    }

    /// `columns` are those that the plan wants of it.
    pub(super) fn receive(self, columns: &[Column]) -> Result<Arc<dyn Question>> {
        let received = |sent: SentSpectrum| {
            let peaks = sent.peaks.into_iter().map(|(mz, intensity)| (f64::from_bits(mz), f64::from_bits(intensity)));
            let spectrum = QuerySpectrum::new(sent.name, sent.precursor_mz.map(f64::from_bits), peaks.collect());
            QuerySpectrum { charge: sent.charge, polarity: sent.polarity, ..spectrum }
        };
        Ok(match self {
            Self::Traces(request) => Arc::new(Traces::new(request, columns)),
            Self::MassQl(text) => Arc::new(MassQl::parse(&text)?),
            Self::Search { spectra, places, kept, options } => {
                let queries = Queries { spectra: spectra.into_iter().map(received).collect(), places, kept };
                Arc::new(Search::new(Arc::new(queries), options))
            }
        })
    }
}

/// Traces are the one question whose warnings depend on all runs.
pub(super) fn as_traces(question: &dyn Question) -> Option<&Traces> {
    (question as &dyn Any).downcast_ref()
}

#[derive(Serialize, Deserialize)]
pub(super) enum SentStep {
    Peaks(Arc<Request>),
    Wide(Wide),
    Rank(RankHits),
    Findings(GatherFindings),
}

impl SentStep {
    /// With the columns that it is told to give, which are sent as a scan's are.
    pub(super) fn new(step: &dyn AcrossRuns) -> Result<(Self, &[Column])> {
        let any: &dyn Any = step;
        if let Some(ChoosePeaks { request, columns }) = any.downcast_ref() {
            return Ok((Self::Peaks(Arc::clone(request)), columns));
        }
        let sent = (any.downcast_ref().cloned().map(Self::Wide))
            .or_else(|| any.downcast_ref().cloned().map(Self::Rank))
            .or_else(|| any.downcast_ref().cloned().map(Self::Findings));
        let Some(sent) = sent else { bad_usage!("the step {} cannot be sent to a cluster", step.name()) };
        Ok((sent, &[]))
    }

    pub(super) fn receive(self, columns: Vec<Column>) -> Arc<dyn AcrossRuns> {
        match self {
            Self::Peaks(request) => Arc::new(ChoosePeaks { request, columns }),
            Self::Wide(step) => Arc::new(step),
            Self::Rank(step) => Arc::new(step),
            Self::Findings(step) => Arc::new(step),
        }
    }
}
