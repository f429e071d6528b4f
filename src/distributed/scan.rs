//! A scan that takes its runs from its input, and opens them where it runs.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{TreeNodeIterator, TreeNodeRecursion};
use datafusion::datasource::source::{DataSource, DataSourceExec};
use datafusion::error::Result as EngineResult;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{EquivalenceProperties, LexOrdering, Partitioning, PhysicalExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::filter_pushdown::{
    ChildPushdownResult, FilterPushdownPhase, FilterPushdownPropagation, PushedDown,
};
use datafusion::physical_plan::metrics::{Count, Metric, MetricValue, MetricsSet};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, PlanProperties};
use futures::{TryStreamExt, stream};

use super::json::{from_json, to_json};
use super::runs;
use crate::scan::{Column, Condition, JoinWindows, Predicate, ScanSpec, SignalSource};
use crate::store::Io;
use crate::study::Run;
use crate::table::{MetadataSource, Table};
use crate::trace::{Findings, Request, TraceSource};

type Plan = Arc<dyn ExecutionPlan>;

/// A scan's warnings reach the client as metrics whose names are this and then the text.
const WARNING_METRIC: &str = "warning: ";
/// So do the findings of traces, as JSON. Only all of them together tell what to warn of.
const FINDINGS_METRIC: &str = "findings: ";

/// Logs the warnings that the metrics of one operator carry.
#[derive(Debug, Default)]
pub struct OperatorWarnings(Findings);

impl OperatorWarnings {
    /// Whether the metric of this name carried a warning, and is no measurement.
    pub fn take(&mut self, metric: &str) -> bool {
        if let Some(warning) = metric.strip_prefix(WARNING_METRIC) {
            log::warn!("{warning}");
        } else if let Some(Ok(findings)) = metric.strip_prefix(FINDINGS_METRIC).map(from_json) {
            self.0.merge(findings);
        } else {
            return false;
        }
        true
    }

    /// To be called when all its metrics are taken.
    pub fn finish(self) {
        self.0.log_those_of_scans();
        self.0.log();
    }
}

/// Everything about a scan but its runs.
#[derive(Debug)]
pub(super) struct Scan {
    pub(super) table: Table,
    pub(super) columns: Vec<Column>,
    pub(super) signal: Option<Signal>,
    /// For `xic` and `quantify`, whose `table` is `points`.
    pub(super) traces: Option<Arc<Request>>,
}

/// What a scan of signal has beyond its columns.
#[derive(Debug)]
pub(super) struct Signal {
    /// Its windows. The runs are chosen already, and `conditions` stand for the rest.
    pub(super) predicate: Predicate,
    pub(super) conditions: Vec<Condition>,
    pub(super) joined: Vec<JoinWindows>,
    pub(super) is_limited: bool,
    pub(super) least_share: u64,
    pub(super) keeps_spectra_whole: bool,
    pub(super) may_omit_flanks: bool,
}

impl Scan {
    /// The scan that `plan` is, and its runs.
    pub(super) fn of(plan: &Plan) -> Option<(Self, Vec<Run>)> {
        let source = plan.downcast_ref::<DataSourceExec>()?.data_source();
        if let Some(source) = source.downcast_ref::<MetadataSource>() {
            let scan = Self { table: source.table, columns: source.columns.to_vec(), signal: None, traces: None };
            return Some((scan, source.runs.to_vec()));
        }
        if let Some(source) = source.downcast_ref::<TraceSource>() {
            let traces = Some(Arc::clone(&source.request));
            let scan = Self { table: Table::POINTS, columns: source.columns.to_vec(), signal: None, traces };
            return Some((scan, source.runs.clone()));
        }
        let source = source.downcast_ref::<SignalSource>()?;
        let ScanSpec {
            runs, columns, predicate, is_limited, least_share, keeps_spectra_whole, may_omit_flanks, ..
        } = ScanSpec::clone(&source.spec);
        let conditions = source.planner.conditions().to_vec();
        let joined = source.joined.clone();
        let signal = Some(Signal {
            predicate,
            conditions,
            joined,
            is_limited,
            least_share,
            keeps_spectra_whole,
            may_omit_flanks,
        });
        Some((Self { table: source.table.parse().ok()?, columns, signal, traces: None }, runs))
    }

    pub(super) fn over(self, runs: &[Run], partitions: usize) -> EngineResult<Plan> {
        let size = |run: &Run| self.table.view().map_or(0, |view| view.stored_size(run));
        let runs = runs::deal(runs, size, partitions)?;
        Ok(Arc::new(ScanExec::new(Arc::new(self), runs)))
    }

    /// The order of each partition's rows.
    pub(super) fn ordering(&self) -> Option<LexOrdering> {
        LexOrdering::new(self.traces.iter().flat_map(|_| TraceSource::ordering(&self.columns)))
    }

    /// The ordinary scan of `runs`, in one partition.
    fn source(&self, io: &Io, runs: Vec<Run>) -> Arc<dyn DataSource> {
        let count = runs.len();
        let columns = self.columns.clone();
        if let Some(request) = &self.traces {
            let mut source = TraceSource::new(io, Arc::clone(request), columns, runs, 1);
            source.is_partial = true;
            return Arc::new(source);
        }
        let Some((signal, view)) = self.signal.as_ref().zip(self.table.view()) else {
            return Arc::new(MetadataSource::new(io, self.table, runs, count, columns, 1));
        };
        let spec = ScanSpec {
            predicate: signal.predicate.clone(),
            is_limited: signal.is_limited,
            keeps_spectra_whole: signal.keeps_spectra_whole,
            may_omit_flanks: signal.may_omit_flanks,
            ..ScanSpec::new(view, runs, columns, 1, signal.least_share)
        };
        let mut source = SignalSource::new(io, self.table.name(), spec, signal.conditions.clone(), count);
        source.joined.clone_from(&signal.joined);
        Arc::new(source)
    }
}

/// Scans the runs that its input lists.
#[derive(Debug)]
pub(super) struct ScanExec {
    pub(super) scan: Arc<Scan>,
    runs: Plan,
    properties: Arc<PlanProperties>,
    /// Filters that joins in the same process fill in as they run.
    dynamic: Vec<Arc<dyn PhysicalExpr>>,
    /// The scan of each partition that has begun.
    begun: Arc<Mutex<BTreeMap<usize, Arc<dyn DataSource>>>>,
}

impl ScanExec {
    pub(super) fn new(scan: Arc<Scan>, runs: Plan) -> Self {
        let properties = PlanProperties::new(
            EquivalenceProperties::new_with_orderings(Column::schema(&scan.columns), scan.ordering()),
            Partitioning::UnknownPartitioning(runs.output_partitioning().partition_count()),
            EmissionType::Incremental,
            Boundedness::Bounded,
        );
        Self { scan, runs, properties: Arc::new(properties), dynamic: Vec::new(), begun: Arc::default() }
    }
}

impl DisplayAs for ScanExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        let names: Vec<&str> = self.scan.columns.iter().map(Column::name).collect();
        write!(f, "{}: mzpeak={}, columns=[{}]", self.name(), self.scan.table.name(), names.join(", "))
    }
}

impl ExecutionPlan for ScanExec {
    fn name(&self) -> &'static str {
        "MzPeakScanExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        vec![false]
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.runs]
    }

    fn apply_expressions(
        &self,
        visit: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> EngineResult<TreeNodeRecursion>,
    ) -> EngineResult<TreeNodeRecursion> {
        self.dynamic.iter().apply_until_stop(visit)
    }

    /// The filters are offered again to each partition's scan, which only prunes by them.
    fn handle_child_pushdown_result(
        &self,
        _: FilterPushdownPhase,
        offered: ChildPushdownResult,
        _: &ConfigOptions,
    ) -> EngineResult<FilterPushdownPropagation<Plan>> {
        let filters: Vec<_> = offered.parent_filters.into_iter().map(|offer| offer.filter).collect();
        let result = FilterPushdownPropagation::with_parent_pushdown_result(vec![PushedDown::No; filters.len()]);
        let dynamic = [&self.dynamic[..], &filters].concat();
        Ok(result
            .with_updated_node(Arc::new(Self { dynamic, ..Self::new(Arc::clone(&self.scan), Arc::clone(&self.runs)) })))
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> EngineResult<Plan> {
        let Ok([runs]) = <[Plan; 1]>::try_from(children) else {
            return datafusion::common::internal_err!("a scan has one input");
        };
        Ok(Arc::new(Self { dynamic: self.dynamic.clone(), ..Self::new(Arc::clone(&self.scan), runs) }))
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> EngineResult<SendableRecordBatchStream> {
        let scan = Arc::clone(&self.scan);
        let dynamic = self.dynamic.clone();
        let begun = Arc::clone(&self.begun);
        let runs = self.runs.execute(partition, Arc::clone(&context))?;
        let start = async move {
            let io = Io::of_task(&context);
            let source = scan.source(&io, runs::open(&io, runs).await?);
            let source = source
                .try_pushdown_filters(dynamic, context.session_config().options())?
                .updated_node
                .unwrap_or(source);
            begun.lock().unwrap_or_else(PoisonError::into_inner).insert(partition, Arc::clone(&source));
            source.open(0, context)
        };
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), stream::once(start).try_flatten())))
    }

    /// Our own kind of counter cannot be sent back, so each becomes a plain count.
    fn metrics(&self) -> Option<MetricsSet> {
        let mut set = MetricsSet::new();
        for (partition, source) in self.begun.lock().unwrap_or_else(PoisonError::into_inner).iter() {
            let count = |name: String, value: usize| {
                let count = Count::new();
                count.add(value);
                MetricValue::Count { name: name.into(), count }
            };
            let measured = source.metrics().clone_inner();
            let measured = measured.iter().map(|metric| match metric.value() {
                custom @ MetricValue::Custom { .. } => count(custom.name().to_owned(), custom.as_usize()),
                plain => plain.clone(),
            });
            let warnings = source.downcast_ref::<SignalSource>().map(|source| source.metrics.warnings());
            let warnings = warnings.into_iter().flatten().map(|text| count(format!("{WARNING_METRIC}{text}"), 1));
            let findings = source.downcast_ref::<TraceSource>().and_then(|source| to_json(&source.findings()).ok());
            let findings = findings.map(|json| count(format!("{FINDINGS_METRIC}{json}"), 1));
            measured
                .chain(warnings)
                .chain(findings)
                .for_each(|value| set.push(Arc::new(Metric::new(value, Some(*partition)))));
        }
        Some(set)
    }
}
