//! Chooses for each run the cheapest way to read it.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use futures::{StreamExt, TryStreamExt, stream};

use super::archive::ArchivePlan;
use super::by_spectrum::BySpectrumPlan;
use super::index::{IndexPlan, warn_of_index};
use super::steps::RunPlan;
use crate::archive::Entity;
use crate::error::Result;
use crate::index::MzIndex;
use crate::scan::columns::View;
use crate::scan::filter::{Condition, Windows};
use crate::scan::metrics::ScanMetrics;
use crate::scan::prune::RunScan;
use crate::scan::spec::ScanSpec;
use crate::store::Io;
use crate::study::Run;

/// Makes the plans of one scan's runs.
#[derive(Debug, Clone)]
pub(crate) struct RunPlanner {
    spec: Arc<ScanSpec>,
    metrics: ScanMetrics,
    conditions: Vec<Condition>,
    /// What is known of each run's m/z index, if the windows were known when the query was planned.
    lookups: Option<Arc<[IndexLookup]>>,
    /// Whether an index may serve, and whoever runs the scan is to look for it.
    defers_index: bool,
}

/// What the search for a run's index found.
#[derive(Debug, Default)]
struct IndexLookup {
    index: Option<MzIndex>,
    /// Whether the query's own predicate makes the index the cheaper.
    is_cheaper: bool,
    /// The run as it was opened to tell that, unless too many are held already.
    opened: Option<Arc<RunScan>>,
}

impl RunPlanner {
    pub(crate) fn new(spec: Arc<ScanSpec>, metrics: ScanMetrics, conditions: Vec<Condition>) -> Self {
        Self { spec, metrics, conditions, lookups: None, defers_index: false }
    }

    /// For a changed scan of the same runs. What was looked up for the old one is dropped.
    pub(crate) fn for_spec(&self, spec: &Arc<ScanSpec>) -> Self {
        Self::new(Arc::clone(spec), self.metrics.clone(), self.conditions.clone())
    }

    /// The predicate's conditions on spectra.
    #[cfg(feature = "distributed")]
    pub(crate) fn conditions(&self) -> &[Condition] {
        &self.conditions
    }

    /// Looks for indexes now, if the windows are known, so that `EXPLAIN` can say what is read.
    pub(crate) async fn look_for_indexes(&mut self, io: &Io) -> Result {
        let windows = Arc::new(self.spec.predicate.axis.clone());
        if !self.may_use_index(io, &windows) {
            return Ok(());
        }
        if io.plans_for_elsewhere() {
            self.defers_index = true;
            return Ok(());
        }
        let held_bytes = AtomicUsize::new(0);
        let searches: Vec<_> = self.spec.runs.iter().map(|run| self.look_up(io, run, &windows, &held_bytes)).collect();
        let lookups: Vec<IndexLookup> = stream::iter(searches).buffered(io.concurrency()).try_collect().await?;
        self.lookups = Some(lookups.into());
        Ok(())
    }

    async fn look_up(&self, io: &Io, run: &Run, windows: &Arc<Windows>, held: &AtomicUsize) -> Result<IndexLookup> {
        let Some(index) = self.find_index(io, run).await else { return Ok(IndexLookup::default()) };
        let opened = RunScan::open(io, &self.spec, &self.metrics, run, self.conditions.clone()).await?;
        let is_cheaper = IndexPlan::if_cheaper(&opened, &index, windows).is_some();
        let is_held = held.fetch_add(opened.spectrum_columns.memory(), Ordering::Relaxed) < io.options.cache_bytes;
        Ok(IndexLookup { index: Some(index), is_cheaper, opened: is_held.then_some(opened) })
    }

    fn may_use_index(&self, io: &Io, windows: &Windows) -> bool {
        io.options.use_index && self.spec.view == View::Points(Entity::Spectrum) && !windows.is_all()
    }

    async fn find_index(&self, io: &Io, run: &Run) -> Option<MzIndex> {
        MzIndex::open(io, &run.archive).await.unwrap_or_else(|fault| {
            warn_of_index(&self.metrics, &fault);
            None
        })
    }

    /// Where the points are read from, for `EXPLAIN`. A join's windows are known only when it runs.
    pub(crate) fn describe(&self, is_joined: bool) -> String {
        if self.defers_index || (is_joined && self.spec.view == View::Points(Entity::Spectrum)) {
            return "index where cheaper".to_owned();
        }
        let lookups = self.lookups.as_deref().unwrap_or_default();
        match lookups.iter().filter(|lookup| lookup.is_cheaper).count() {
            0 => "archive".to_owned(),
            all if all == self.spec.runs.len() => "index".to_owned(),
            some => format!("index for {some} runs"),
        }
    }

    /// Plans the run at position `at`. `dynamic` holds what operators above have learnt by now.
    pub(crate) async fn plan(
        &self,
        io: &Io,
        at: usize,
        windows: &Arc<Windows>,
        dynamic: Vec<Condition>,
    ) -> Result<Arc<dyn RunPlan>> {
        let run = self.open(io, at, dynamic).await?;
        self.metrics.runs.read.add(1);
        if self.spec.keeps_spectra_whole {
            return Ok(BySpectrumPlan::new(io, run, windows).await?);
        }
        let index = match &self.lookups {
            Some(lookups) => lookups[at].index.clone(),
            None if self.may_use_index(io, windows) => self.find_index(io, &self.spec.runs[at]).await,
            None => None,
        };
        if let Some(index) = index
            && let Some(plan) = IndexPlan::if_cheaper(&run, &index, windows)
        {
            self.metrics.index_runs.add(1);
            self.metrics.row_groups.total.add(index.groups().len());
            return Ok(Arc::new(plan));
        }
        Ok(ArchivePlan::new(io, &run, windows).await?)
    }

    async fn open(&self, io: &Io, at: usize, dynamic: Vec<Condition>) -> Result<Arc<RunScan>> {
        let conditions = [&self.conditions[..], &dynamic].concat();
        match self.lookups.as_ref().and_then(|lookups| lookups[at].opened.as_ref()) {
            Some(opened) if dynamic.is_empty() => Ok(Arc::clone(opened)),
            Some(opened) => opened.with_conditions(conditions),
            None => RunScan::open(io, &self.spec, &self.metrics, &self.spec.runs[at], conditions).await,
        }
    }
}
