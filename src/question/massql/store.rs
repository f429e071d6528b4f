//! Hands out the whole spectra of one run. A query may pass over them several times, so some are kept.

use std::sync::Arc;

use datafusion::execution::memory_pool::{MemoryConsumer, MemoryReservation};
use futures::TryStreamExt;

use super::query::{Bounds, Query};
use super::scans::Scans;
use super::spectrum::Spectrum;
use crate::archive::Entity;
use crate::base::error::Result;
use crate::question::by_run::Reader;
use crate::scan::View;
use crate::study::Run;

/// The most bytes of spectra that are kept for one run.
const MOST_BYTES: usize = 24 << 20;

pub(super) struct Store {
    pub(super) reader: Reader,
    pub(super) run: Run,
    pub(super) scans: Arc<Scans>,
    /// For what a query has to hold besides spectra.
    pub(super) memory: MemoryReservation,
    /// For spectra whose points each have a mobility.
    mobilities: Vec<Bounds>,
    kept: Vec<Option<Spectrum>>,
    free_bytes: usize,
}

impl Store {
    pub(super) async fn open(reader: &Reader, run: &Run, query: &Query) -> Result<Self> {
        let scans = Scans::load(&reader.io, run, query.mobilities().next().is_some()).await?;
        let mobilities = query.mobilities().filter(|range| scans.has_point_mobility && !range.uses_x());
        Ok(Self {
            reader: reader.clone(),
            run: run.clone(),
            memory: MemoryConsumer::new("MassQL").register(reader.task.memory_pool()),
            mobilities: mobilities.map(|range| range.at(f64::NAN)).collect(),
            kept: vec![None; scans.list.len()],
            free_bytes: reader.io.memory_within_limit(MOST_BYTES, 32),
            scans: Arc::new(scans),
        })
    }

    /// Visits, in any order, those of the scans at `places` that have peaks.
    pub(super) async fn visit(
        &mut self,
        places: &[usize],
        mut visit: impl FnMut(usize, &Spectrum) -> Result,
    ) -> Result {
        let mut missing = Vec::new();
        for &place in places {
            match &self.kept[place] {
                Some(spectrum) => visit(place, spectrum)?,
                None => missing.push(self.scans.list[place].index),
            }
        }
        missing.sort_unstable();
        let view = View::Points(Entity::Spectrum);
        let mut batches = self.reader.whole_spectra(&self.run, view, !self.mobilities.is_empty(), missing.clone())?;
        while let Some(batch) = batches.try_next().await? {
            for points in batch.into_iter().filter(|points| missing.binary_search(&points.index).is_ok()) {
                let Some(place) = self.scans.place_of(points.index) else { continue };
                let scan = &self.scans.list[place];
                let mobilities = if scan.mobility.is_nan() { &self.mobilities[..] } else { &[] };
                let spectrum = Spectrum::new(points, scan.precursor, mobilities);
                if spectrum.mz.is_empty() {
                    continue;
                }
                visit(place, &spectrum)?;
                self.free_bytes = self.free_bytes.saturating_sub(16 * spectrum.mz.len());
                if self.free_bytes > 0 {
                    self.kept[place] = Some(spectrum);
                }
            }
        }
        Ok(())
    }
}
