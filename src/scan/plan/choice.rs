//! Chooses for each run the cheapest way to read it.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use futures::{StreamExt, TryStreamExt, stream};
use tokio::sync::Mutex;

use super::archive::ArchivePlan;
use super::by_spectrum::BySpectrumPlan;
use super::index::IndexPlan;
use super::steps::RunPlan;
use super::study::{StudyChoice, StudyPlan, StudyReads};
use crate::archive::Entity;
use crate::base::error::Result;
use crate::index::IndexKind;
use crate::index::MzIndex;
use crate::scan::columns::View;
use crate::scan::filter::{Condition, Narrowing, Windows};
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
    /// What study indexes give for the windows that were last asked about.
    study: Arc<Mutex<Option<Arc<StudyPlan>>>>,
    /// How many runs they give for the query's own predicate.
    runs_from_study: usize,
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
        Self {
            spec,
            metrics,
            conditions,
            lookups: None,
            defers_index: false,
            study: Arc::default(),
            runs_from_study: 0,
        }
    }

    /// For a changed scan of the same runs. What was looked up for the old one is dropped.
    pub(crate) fn for_spec(&self, spec: &Arc<ScanSpec>) -> Self {
        let runs_from_study = if spec.keeps_spectra_whole { 0 } else { self.runs_from_study };
        Self { runs_from_study, ..Self::new(Arc::clone(spec), self.metrics.clone(), self.conditions.clone()) }
    }

    /// The predicate's conditions on spectra.
    #[cfg(feature = "distributed")]
    pub(crate) fn conditions(&self) -> &[Condition] {
        &self.conditions
    }

    /// Looks for indexes now, if the windows are known, so that `EXPLAIN` can say what is read.
    pub(crate) async fn look_for_indexes(&mut self, io: &Io) -> Result {
        let narrowing = Narrowing::to_windows(&self.spec.predicate.axis);
        let study = self.study_plan(io, &narrowing).await?;
        let windows = narrowing.windows;
        self.runs_from_study = study.reads.runs();
        if !self.may_use_index(io, &windows) || self.runs_from_study == self.spec.runs.len() {
            return Ok(());
        }
        if io.plans_for_elsewhere() {
            self.defers_index = true;
            return Ok(());
        }
        let held_bytes = AtomicUsize::new(0);
        let search = async |at: usize| match study.covers(at) {
            true => Ok(IndexLookup::default()),
            false => self.look_up(io, &self.spec.runs[at], &windows, &held_bytes).await,
        };
        let searches: Vec<_> = (0..self.spec.runs.len()).map(search).collect();
        let lookups: Vec<IndexLookup> = stream::iter(searches).buffered(io.concurrency()).try_collect().await?;
        self.lookups = Some(lookups.into());
        Ok(())
    }

    /// What study indexes give for `narrowing`. All who ask about the same one get the same plan, so that
    /// partitions agree on which runs are left to them.
    pub(crate) async fn study_plan(&self, io: &Io, narrowing: &Narrowing) -> Result<Arc<StudyPlan>> {
        let mut last = self.study.lock().await;
        if let Some(plan) = last.as_ref().filter(|plan| plan.is_for(narrowing)) {
            return Ok(Arc::clone(plan));
        }
        let choice = StudyChoice { spec: &self.spec, conditions: &self.conditions, narrowing };
        let plan = StudyPlan::new(choice.reads(io).await, &self.spec, &self.conditions, narrowing, &self.metrics)?;
        Ok(Arc::clone(last.insert(Arc::new(plan))))
    }

    /// Takes `reads`, which were chosen elsewhere, as the plan for `narrowing`.
    pub(crate) fn set_study_reads(&mut self, reads: StudyReads, narrowing: Narrowing) -> Result {
        self.runs_from_study = reads.runs();
        let plan = StudyPlan::new(reads, &self.spec, &self.conditions, &narrowing, &self.metrics)?;
        self.study = Arc::new(Mutex::new(Some(Arc::new(plan))));
        Ok(())
    }

    /// Counts the runs of `plan` as read.
    pub(crate) fn count(&self, plan: &StudyPlan) {
        if plan.reads.is_counted_elsewhere {
            return;
        }
        self.metrics.runs.read.add(plan.reads.runs());
        self.metrics.index_runs.add(plan.reads.runs());
        self.metrics.row_groups.total.add(plan.reads.all_buckets);
    }

    /// Whether [`Self::look_for_indexes`] found the index of some run to be the cheaper.
    pub(crate) fn reads_run_index(&self) -> bool {
        self.lookups.iter().flat_map(|lookups| lookups.iter()).any(|lookup| lookup.is_cheaper)
    }

    pub(crate) fn reads_study_index(&self) -> bool {
        self.runs_from_study > 0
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
        IndexKind::OfRun.or_fall_back(io, MzIndex::open(io, &run.archive).await).flatten()
    }

    /// Where the points are read from, for `EXPLAIN`. A join's windows are known only when it runs.
    pub(crate) fn describe(&self, is_joined: bool) -> String {
        let may_use_study = matches!(self.spec.view, View::Points(Entity::Spectrum) | View::Peaks)
            && self.spec.runs.iter().any(|run| run.cataloged.is_some());
        match self.runs_from_study {
            _ if (is_joined || self.spec.is_summed_up) && may_use_study => {
                return "study index where cheaper".to_owned();
            }
            0 => {}
            all if all == self.spec.runs.len() => return "study index".to_owned(),
            some => return format!("study index for {some} runs"),
        }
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
        narrowing: &Narrowing,
        dynamic: Vec<Condition>,
    ) -> Result<Arc<dyn RunPlan>> {
        let windows = &narrowing.windows;
        let run = self.open(io, at, dynamic).await?.only(narrowing.spectra_of(&self.spec.runs[at].name));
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
