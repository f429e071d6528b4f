//! A scan as plain data: taken from a plan on the client, and made a scan again on an executor.

use std::sync::Arc;

use datafusion::datasource::source::{DataSource, DataSourceExec};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::LexOrdering;
use datafusion::physical_plan::ExecutionPlan;

use super::inputs::{self, Inputs};
use super::runs;
use super::study::{CoveredRuns, SentRead};
use crate::base::error::Result;
use crate::question::by_run::{Question, QuestionSource};
use crate::scan::{Column, Condition, Joined, Predicate, ScanSpec, SignalSource, View, Windows};
use crate::store::Io;
use crate::study::Run;
use crate::table::{MetadataSource, Table};

type Plan = Arc<dyn ExecutionPlan>;

/// Questions are planned as one ordered partition. On a cluster each run is a partition, up to this many.
pub(super) const QUESTION_PARTITIONS: usize = 64;

/// Everything about a scan but its runs.
#[derive(Debug)]
pub(super) struct Scan {
    pub(super) table: Table,
    pub(super) columns: Vec<Column>,
    pub(super) signal: Option<Signal>,
    /// For `xic`, `quantify`, `massql` and `search`, whose `table` is `points`.
    pub(super) question: Option<Arc<dyn Question>>,
    /// For a table of metadata: rows with other precursors may be left out.
    pub(super) precursors: Windows,
}

/// What a scan of signal has beyond its columns.
#[derive(Debug)]
pub(super) struct Signal {
    /// Its windows. The runs are chosen already, and `conditions` stand for the rest.
    pub(super) predicate: Predicate,
    pub(super) conditions: Vec<Condition>,
    pub(super) joined: Joined,
    pub(super) is_limited: bool,
    pub(super) least_share: u64,
    pub(super) keeps_spectra_whole: bool,
    pub(super) may_omit_flanks: bool,
    pub(super) covered: CoveredRuns,
}

impl Scan {
    fn new(table: Table, columns: &[Column]) -> Self {
        Self { table, columns: columns.to_vec(), signal: None, question: None, precursors: Windows::all() }
    }

    pub(super) fn is_in(plan: &Plan) -> bool {
        let source = plan.downcast_ref::<DataSourceExec>().map(DataSourceExec::data_source);
        source.is_some_and(|source| {
            source.is::<MetadataSource>() || source.is::<QuestionSource>() || source.is::<SignalSource>()
        })
    }

    /// The scan that `plan` is, and its work.
    pub(super) async fn of(plan: &Plan, task: &TaskContext) -> Result<Option<(Self, Inputs)>> {
        let Some(source) = plan.downcast_ref::<DataSourceExec>().map(DataSourceExec::data_source) else {
            return Ok(None);
        };
        let partitions = source.output_partitioning().partition_count();
        let mut inputs = Inputs::default();
        let scan = if let Some(source) = source.downcast_ref::<MetadataSource>() {
            let is_cataloged = |run: &&Run| run.cataloged.is_some() && source.table.in_study_index().is_some();
            let (cataloged, others): (Vec<&Run>, _) = source.runs.iter().partition(is_cataloged);
            inputs.add_cataloged(&cataloged, if source.precursors.is_all() { partitions } else { 1 })?;
            inputs.add_archives(others, |_| 0, partitions)?;
            Self { precursors: source.precursors.clone(), ..Self::new(source.table, &source.columns) }
        } else if let Some(source) = source.downcast_ref::<QuestionSource>() {
            add_whole_runs(&mut inputs, &source.runs, task)?;
            Self { question: Some(Arc::clone(&source.question)), ..Self::new(Table::POINTS, &source.columns) }
        } else if let Some(source) = source.downcast_ref::<SignalSource>() {
            let signal = Some(Signal::of(source, task, &mut inputs).await?);
            Self { signal, ..Self::new(source.table.parse()?, &source.spec.columns) }
        } else {
            return Ok(None);
        };
        Ok(Some((scan, inputs)))
    }

    /// The order of each partition's rows.
    pub(super) fn ordering(&self) -> Option<LexOrdering> {
        LexOrdering::new(self.question.as_ref()?.ordering(&self.columns))
    }

    /// The ordinary scan of one partition's `inputs`, in one partition.
    pub(super) async fn source(&self, io: &Io, inputs: SendableRecordBatchStream) -> Result<Arc<dyn DataSource>> {
        let (rows, reads) = inputs::read(inputs).await?;
        let mut runs = runs::open(io, rows).await?;
        let count = runs.len();
        let columns = self.columns.clone();
        if let Some(question) = &self.question {
            return Ok(Arc::new(QuestionSource::new(io, Arc::clone(question), columns, runs, 1)));
        }
        let Some((signal, view)) = self.signal.as_ref().zip(self.table.view()) else {
            return Ok(Arc::new(
                MetadataSource::new(io, self.table, runs, count, columns, self.precursors.clone(), 1).await,
            ));
        };
        let reads = signal.covered.reads(io, reads, &mut runs)?;
        let count = if reads.is_counted_elsewhere { count } else { runs.len() };
        let spec = ScanSpec {
            predicate: signal.predicate.clone(),
            is_limited: signal.is_limited,
            keeps_spectra_whole: signal.keeps_spectra_whole,
            may_omit_flanks: signal.may_omit_flanks,
            ..ScanSpec::new(view, runs, columns, 1, signal.least_share)
        };
        let narrowing = signal.joined.narrowing(&spec.predicate.axis);
        let mut source = SignalSource::new(io, self.table.name(), spec, signal.conditions.clone(), count);
        source.joined.clone_from(&signal.joined);
        source.planner.set_study_reads(reads, narrowing)?;
        Ok(Arc::new(source))
    }
}

fn add_whole_runs(inputs: &mut Inputs, runs: &[Run], task: &TaskContext) -> Result {
    let (cataloged, others): (Vec<&Run>, _) = runs.iter().partition(|run| run.cataloged.is_some());
    // Each partition reads the buckets of all targets, so there are no more than can run at once.
    inputs.add_cataloged(&cataloged, task.session_config().target_partitions())?;
    inputs.add_archives(others, |run| View::Arrays.stored_size(run), QUESTION_PARTITIONS)
}

impl Signal {
    /// Joins above have handed down what they can match by now, so it is known what study indexes can give.
    async fn of(source: &SignalSource, task: &TaskContext, inputs: &mut Inputs) -> Result<Self> {
        let spec = &source.spec;
        let io = Io::of_task(task).with_storage(source.storage.clone());
        let narrowing = source.joined.narrowing(&spec.predicate.axis);
        let study = source.planner.study_plan(&io, &narrowing).await?;
        let others = spec.runs.iter().enumerate().filter(|(place, _)| !study.covers(*place)).map(|(_, run)| run);
        let others = others.filter(|run| !narrowing.rules_out(&run.name));
        inputs.add_buckets(SentRead::all_of(&study.reads)?, spec.shares.len());
        inputs.add_archives(others.collect(), |run| spec.view.stored_size(run), spec.shares.len())?;
        Ok(Self {
            predicate: spec.predicate.clone(),
            conditions: source.planner.conditions().to_vec(),
            joined: source.joined.clone(),
            is_limited: spec.is_limited,
            least_share: spec.least_share,
            keeps_spectra_whole: spec.keeps_spectra_whole,
            may_omit_flanks: spec.may_omit_flanks,
            covered: CoveredRuns::new(&study.reads, &spec.runs)?,
        })
    }
}
