//! A run, opened for one scan.

use std::sync::Arc;

use crate::archive::Attribute;
use crate::base::error::Result;
use crate::scan::columns::{Role, View};
use crate::scan::filter::{Condition, SpectrumSet};
use crate::scan::metrics::ScanMetrics;
use crate::scan::spec::ScanSpec;
use crate::scan::spectrum_columns::SpectrumColumns;
use crate::store::Io;
use crate::study::Run;

/// What all work on one run shares, whichever way its points are read.
#[derive(Debug)]
pub(crate) struct RunScan {
    pub(crate) spec: Arc<ScanSpec>,
    pub(crate) metrics: ScanMetrics,
    pub(crate) spectrum_columns: SpectrumColumns,
    /// `None` stands for all spectra.
    pub(crate) spectra: Option<SpectrumSet>,
}

impl RunScan {
    pub(crate) async fn open(
        io: &Io,
        spec: &Arc<ScanSpec>,
        metrics: &ScanMetrics,
        run: &Run,
        conditions: Vec<Condition>,
    ) -> Result<Arc<Self>> {
        let columns = spec.columns.iter().chain(conditions.iter().flat_map(|condition| &condition.columns));
        let centroids = (spec.view == View::Peaks).then_some(Role::Attribute(Attribute::IsCentroid));
        let roles = columns.map(|column| column.role).chain(centroids).collect();
        let spectrum_columns = SpectrumColumns::load(io, run, spec.view.entity(), roles).await?;
        let spectra = SpectrumSet::new(&spectrum_columns, conditions, &spec.predicate.indexes)?;
        Ok(Arc::new(Self { spec: Arc::clone(spec), metrics: metrics.clone(), spectrum_columns, spectra }))
    }

    /// The same run under other conditions, on columns that it has loaded.
    pub(crate) fn with_conditions(&self, conditions: Vec<Condition>) -> Result<Arc<Self>> {
        Ok(Arc::new(Self {
            spec: Arc::clone(&self.spec),
            metrics: self.metrics.clone(),
            spectrum_columns: self.spectrum_columns.clone(),
            spectra: SpectrumSet::new(&self.spectrum_columns, conditions, &self.spec.predicate.indexes)?,
        }))
    }

    pub(crate) fn includes(&self, spectrum: i64) -> Result<bool> {
        self.spectra.as_ref().map_or(Ok(true), |spectra| spectra.contains(&self.spectrum_columns, spectrum))
    }

    /// The share of the run's spectra that the conditions leave.
    pub(crate) fn density(&self) -> f64 {
        self.spectra.as_ref().map_or(1.0, SpectrumSet::density)
    }
}
