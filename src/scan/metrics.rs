//! What a scan read against what there is, as `EXPLAIN ANALYZE` shows it.

use std::any::Any;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use datafusion::physical_plan::metrics::{
    CustomMetricValue, ExecutionPlanMetricsSet, MetricBuilder, MetricType, MetricValue,
};

use crate::archive::Pages;
use crate::store::Traffic;

/// A count that is shown in full. DataFusion's own are rounded to "1.31 K".
#[derive(Debug, Clone, Default)]
pub(crate) struct Counter(Arc<AtomicUsize>);

impl Counter {
    fn publish(self, set: &ExecutionPlanMetricsSet, name: String) -> Self {
        let value = MetricValue::Custom { name: name.into(), value: Arc::new(self.clone()) };
        MetricBuilder::new(set).with_type(MetricType::Summary).build(value);
        self
    }

    pub(crate) fn add(&self, count: usize) {
        self.0.fetch_add(count, Ordering::Relaxed);
    }
}

impl fmt::Display for Counter {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.as_usize().fmt(f)
    }
}

impl CustomMetricValue for Counter {
    fn new_empty(&self) -> Arc<dyn CustomMetricValue> {
        Arc::new(Self::default())
    }

    fn aggregate(&self, other: Arc<dyn CustomMetricValue>) {
        self.add(other.as_usize());
    }

    fn as_any(&self) -> &dyn Any {
        self
    }

    fn as_usize(&self) -> usize {
        self.0.load(Ordering::Relaxed)
    }

    fn is_eq(&self, other: &Arc<dyn CustomMetricValue>) -> bool {
        self.as_usize() == other.as_usize()
    }
}

/// How many things of one kind were read, and how many there are.
#[derive(Debug, Clone)]
pub(crate) struct ReadOfTotal {
    pub(crate) read: Counter,
    pub(crate) total: Counter,
}

impl ReadOfTotal {
    pub(crate) fn new(set: &ExecutionPlanMetricsSet, name: &str) -> Self {
        let counter = |part: &str| Counter::default().publish(set, format!("{name}_{part}"));
        Self { read: counter("read"), total: counter("total") }
    }
}

/// Shows `traffic`, which may hold what opening the sources cost already.
pub(crate) fn publish_traffic(set: &ExecutionPlanMetricsSet, traffic: &Traffic) {
    Counter(Arc::clone(&traffic.bytes)).publish(set, "bytes_read".to_owned());
    Counter(Arc::clone(&traffic.requests)).publish(set, "requests".to_owned());
}

/// The counters of one scan, which its partitions share.
#[derive(Debug, Clone)]
pub(crate) struct ScanMetrics {
    pub(crate) set: ExecutionPlanMetricsSet,
    pub(crate) traffic: Arc<Traffic>,
    pub(crate) runs: ReadOfTotal,
    pub(super) row_groups: ReadOfTotal,
    pub(super) pages: ReadOfTotal,
    pub(super) chunks: ReadOfTotal,
    /// The runs that were read through their m/z index.
    pub(crate) index_runs: Counter,
}

impl ScanMetrics {
    pub(crate) fn new(traffic: Arc<Traffic>) -> Self {
        let set = ExecutionPlanMetricsSet::new();
        let [runs, row_groups, pages, chunks] =
            ["runs", "row_groups", "pages", "chunks"].map(|name| ReadOfTotal::new(&set, name));
        publish_traffic(&set, &traffic);
        let index_runs = Counter::default().publish(&set, "index_runs".to_owned());
        Self { set, traffic, runs, row_groups, pages, chunks, index_runs }
    }

    /// For a scan that is one of many under these metrics. Its owner counts the runs and the rows that come out.
    pub(super) fn for_part(&self) -> Self {
        let set = ExecutionPlanMetricsSet::new();
        Self { runs: ReadOfTotal::new(&set, "runs"), set, ..self.clone() }
    }
}

/// Counts each page and row group of a member once, however many partitions read it.
#[derive(Debug)]
pub(crate) struct PageCounter {
    groups: Vec<AtomicBool>,
    /// Empty for a column that the scan does not plan to read.
    pages: Vec<Vec<AtomicBool>>,
    metrics: ScanMetrics,
}

impl PageCounter {
    /// Adds the member's row groups and the pages of `leaves` to the totals.
    pub(super) fn new(metrics: &ScanMetrics, pages: &Pages, leaves: &[usize]) -> Self {
        let unread = |count: usize| (0..count).map(|_| AtomicBool::new(false)).collect::<Vec<_>>();
        let planned = pages
            .leaves
            .iter()
            .enumerate()
            .map(|(at, leaf)| unread(if leaves.contains(&at) { leaf.pages.len() } else { 0 }));
        let counter = Self { groups: unread(pages.groups.len()), pages: planned.collect(), metrics: metrics.clone() };
        metrics.row_groups.total.add(counter.groups.len());
        metrics.pages.total.add(counter.pages.iter().map(Vec::len).sum());
        counter
    }

    pub(super) fn count(&self, leaf: usize, page: usize, group: usize) {
        let is_new =
            |seen: Option<&AtomicBool>| usize::from(seen.is_some_and(|seen| !seen.swap(true, Ordering::Relaxed)));
        self.metrics.pages.read.add(is_new(self.pages[leaf].get(page)));
        self.metrics.row_groups.read.add(is_new(self.groups.get(group)));
    }
}
