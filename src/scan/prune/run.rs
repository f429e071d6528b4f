//! A run, opened for one scan.

use std::sync::Arc;

use crate::archive::{Attribute, Bounds};
use crate::base::error::Result;
use crate::scan::columns::{Role, View};
use crate::scan::filter::{Condition, SpectrumList, SpectrumSet};
use crate::scan::metrics::ScanMetrics;
use crate::scan::spec::ScanSpec;
use crate::scan::spectrum_columns::SpectrumColumns;
use crate::store::Io;
use crate::study::Run;

/// What all work on one run shares, whichever way its points are read.
#[derive(Debug, Clone)]
pub(crate) struct RunScan {
    pub(crate) spec: Arc<ScanSpec>,
    pub(crate) metrics: ScanMetrics,
    pub(crate) spectrum_columns: SpectrumColumns,
    /// Those that conditions leave, and those that joins can match. `None` stands for all.
    spectra: Option<Arc<SpectrumSet>>,
    joined: Option<SpectrumList>,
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
        let roles: Vec<Role> = columns.map(|column| column.role).chain(centroids).collect();
        let needs_metadata = roles.iter().any(|role| matches!(role, Role::Attribute(_)))
            || !conditions.is_empty()
            || spec.keeps_spectra_whole;
        let spectrum_columns = match needs_metadata {
            true => SpectrumColumns::load(io, run, spec.view.entity(), roles).await?,
            false => SpectrumColumns::without_metadata(run),
        };
        let spectra = SpectrumSet::new(&spectrum_columns, conditions, &spec.predicate.indexes)?.map(Arc::new);
        Ok(Arc::new(Self { spec: Arc::clone(spec), metrics: metrics.clone(), spectrum_columns, spectra, joined: None }))
    }

    /// The same run under other conditions, on columns that it has loaded.
    pub(crate) fn with_conditions(&self, conditions: Vec<Condition>) -> Result<Arc<Self>> {
        let spectra = SpectrumSet::new(&self.spectrum_columns, conditions, &self.spec.predicate.indexes)?;
        Ok(Arc::new(Self { spectra: spectra.map(Arc::new), ..self.clone() }))
    }

    /// The same run with no spectra but those that are `joined`.
    pub(crate) fn only(self: Arc<Self>, joined: Option<SpectrumList>) -> Arc<Self> {
        if joined.is_none() { self } else { Arc::new(Self { joined, ..Arc::unwrap_or_clone(self) }) }
    }

    pub(crate) fn includes_all(&self) -> bool {
        self.spectra.is_none() && self.joined.is_none()
    }

    pub(crate) fn includes(&self, spectrum: i64) -> Result<bool> {
        if self.joined.as_ref().is_some_and(|joined| joined.binary_search(&spectrum).is_err()) {
            return Ok(false);
        }
        self.spectra.as_ref().map_or(Ok(true), |spectra| spectra.contains(&self.spectrum_columns, spectrum))
    }

    /// Whether it may include a spectrum with an index within `bounds`.
    pub(crate) fn overlaps(&self, bounds: Bounds) -> bool {
        let has_joined = |joined: &SpectrumList| {
            let first = joined.partition_point(|&index| (index as f64) < bounds.low);
            joined.get(first).is_some_and(|&index| index as f64 <= bounds.high)
        };
        self.joined.as_ref().is_none_or(has_joined)
            && self.spectra.as_ref().is_none_or(|spectra| spectra.overlaps(&self.spectrum_columns, bounds))
    }

    /// Ascending indexes that are spread as those of its spectra are.
    pub(crate) fn known_spectra(&self) -> &[i64] {
        let passing = self.spectra.as_ref().map(|spectra| spectra.passing());
        self.joined.as_deref().or(passing).unwrap_or(self.spectrum_columns.described())
    }

    /// About the share of the run's spectra that it includes.
    pub(crate) fn density(&self) -> f64 {
        let described = self.spectrum_columns.described().len();
        let joined = self.joined.as_ref().map_or(1.0, |joined| joined.len() as f64 / described as f64);
        self.spectra.as_ref().map_or(1.0, |spectra| spectra.density()).min(joined)
    }
}
