//! Reads a run's points from its m/z index, where that is cheaper than the archive.

use std::sync::Arc;

use datafusion::arrow::array::{Array, RecordBatch};
use datafusion::error::DataFusionError;
use futures::{StreamExt, TryStreamExt, stream};

use crate::archive::{BatchReader, Entity, Run, floats};
use crate::error::{At, Error, Result};
use crate::index::MzIndex;
use crate::scan::decode::PointBatch;
use crate::scan::fetch::Span;
use crate::scan::filter::{Window, Windows};
use crate::scan::metrics::ScanMetrics;
use crate::scan::page::NULL;
use crate::scan::prune::RunScan;
use crate::scan::source::SignalSource;
use crate::scan::spec::{Role, ScanSpec, Share, View};
use crate::store::Io;

/// A byte of the index costs about this many of the archive, whose chunks are mostly not decoded.
const COST: f64 = 2.0;
const PART_BYTES: u64 = 4 << 20;

/// A run's usable index, and whether the plan's own predicate makes it the cheaper.
#[derive(Debug)]
pub(crate) struct IndexLookup {
    index: Option<MzIndex>,
    is_cheaper: bool,
}

async fn find(io: &Io, run: &Run, metrics: &ScanMetrics) -> Option<MzIndex> {
    MzIndex::open(io, &run.archive).await.unwrap_or_else(|fault| {
        warn(metrics, &fault);
        None
    })
}

fn warn(metrics: &ScanMetrics, fault: &Error) {
    // A read that is dropped as the program ends says nothing about the index.
    let is_cancelled = matches!(fault.cause(), Error::Engine(engine)
        if matches!(&**engine, DataFusionError::ExecutionJoin(task) if task.is_cancelled()));
    if !is_cancelled {
        metrics.warn(format!("ignored the m/z index {fault}"));
    }
}

fn may_use_index(io: &Io, spec: &ScanSpec, windows: &Windows) -> bool {
    io.options.use_index && spec.view == View::Points(Entity::Spectrum) && !windows.is_all()
}

impl SignalSource {
    /// Looks for indexes now, if the windows are known, so that `EXPLAIN` can say what is read.
    pub(crate) async fn with_indexes(mut self, io: &Io) -> Result<Self> {
        let windows = Arc::new(self.spec.predicate.axis.clone());
        let may_use_index = may_use_index(io, &self.spec, &windows);
        self.defers_index = may_use_index && io.plans_for_elsewhere();
        if may_use_index && !self.defers_index {
            let source = &self;
            let windows = &windows;
            let look_up = |run| async move {
                let Some(index) = find(io, run, &source.metrics).await else {
                    return Ok(IndexLookup { index: None, is_cheaper: false });
                };
                let run = RunScan::open(io, &source.spec, &source.metrics, run, source.conditions.clone()).await?;
                Ok::<_, Error>(IndexLookup {
                    is_cheaper: IndexScan::if_cheaper(&run, &index, windows).is_some(),
                    index: Some(index),
                })
            };
            let lookups: Vec<_> = self.spec.runs.iter().map(look_up).collect();
            let lookups: Vec<IndexLookup> = stream::iter(lookups).buffered(io.concurrency()).try_collect().await?;
            self.indexes = Some(lookups.into());
        }
        Ok(self)
    }

    pub(crate) fn describe_choice(&self) -> String {
        let chosen = self.indexes.iter().flat_map(|lookups| lookups.iter()).filter(|lookup| lookup.is_cheaper).count();
        match chosen {
            _ if self.defers_index || (!self.joined.is_empty() && self.spec.view == View::Points(Entity::Spectrum)) => {
                "index where cheaper".to_owned()
            }
            0 => "archive".to_owned(),
            all if all == self.spec.runs.len() => "index".to_owned(),
            some => format!("index for {some} runs"),
        }
    }

    pub(crate) async fn plan_index(
        &self,
        io: &Io,
        at: usize,
        run: &Arc<RunScan>,
        windows: &Arc<Windows>,
    ) -> Option<Arc<IndexScan>> {
        let index = match &self.indexes {
            Some(lookups) => lookups[at].index.clone()?,
            None if may_use_index(io, &self.spec, windows) => find(io, &self.spec.runs[at], &self.metrics).await?,
            None => return None,
        };
        let scan = IndexScan::if_cheaper(run, &index, windows)?;
        self.metrics.index_runs.add(1);
        self.metrics.row_groups.total.add(index.groups().len());
        Some(Arc::new(scan))
    }
}

#[derive(Debug)]
pub(crate) struct IndexScan {
    run: Arc<RunScan>,
    index: MzIndex,
    windows: Arc<Windows>,
    groups: Vec<usize>,
    /// The index's columns that are read, ascending.
    columns: Vec<usize>,
}

impl IndexScan {
    fn if_cheaper(run: &Arc<RunScan>, index: &MzIndex, windows: &Arc<Windows>) -> Option<Self> {
        let spec = &run.spec;
        let groups = index
            .groups()
            .iter()
            .enumerate()
            .filter(|(_, mz)| windows.overlaps(mz.low, mz.high))
            .map(|(at, _)| at)
            .collect();
        let has_labels = run.spectra.is_some()
            || spec.columns.iter().any(|column| matches!(column.role, Role::Index | Role::Attribute(_)));
        let arrays = spec
            .columns
            .iter()
            .filter(|column| column.role == Role::Array)
            .filter_map(|column| index.column_of(&column.stored_name));
        let mut columns: Vec<usize> =
            [MzIndex::MZ].into_iter().chain(has_labels.then_some(MzIndex::SPECTRUM)).chain(arrays).collect();
        columns.sort_unstable();
        let scan = Self { run: Arc::clone(run), index: index.clone(), windows: Arc::clone(windows), groups, columns };
        let bytes: u64 = scan.groups.iter().map(|&group| scan.size_of(group)).sum();
        (COST * (bytes as f64) < spec.view.stored_size(&run.labels.run) as f64 * run.density()).then_some(scan)
    }

    fn size_of(&self, group: usize) -> u64 {
        self.columns.iter().map(|&column| self.index.bytes(group, column)).map(|bytes| bytes.end - bytes.start).sum()
    }

    /// This share's row groups, in parts that are fetched together.
    pub(crate) fn parts(self: &Arc<Self>, share: Share) -> Vec<IndexPart> {
        let own =
            self.groups.chunks(self.groups.len().div_ceil(share.parts).max(1)).nth(share.part).unwrap_or_default();
        let each = own.first().map_or(1, |&group| (PART_BYTES / self.size_of(group).max(1)).max(1));
        own.chunks(each as usize).map(|groups| IndexPart { scan: Arc::clone(self), groups: groups.to_vec() }).collect()
    }
}

pub(crate) struct IndexPart {
    scan: Arc<IndexScan>,
    groups: Vec<usize>,
}

impl IndexPart {
    pub(crate) async fn load(&self, io: &Io) -> Result<IndexGroups> {
        let scan = &self.scan;
        let fetched = scan.index.fetch(io, &self.groups, &scan.columns).await?;
        let batches = scan.index.reader(fetched, self.groups.clone(), &scan.columns).at(&scan.index.location)?;
        scan.run.metrics.row_groups.read.add(self.groups.len());
        let memory = self.groups.iter().map(|&group| scan.size_of(group) as usize).sum();
        Ok(IndexGroups { scan: Arc::clone(scan), batches, memory })
    }

    /// The spans of the archive that hold the very points of this part.
    pub(crate) async fn fall_back(&self, io: &Io, fault: &Error) -> Result<Vec<Span>> {
        warn(&self.scan.run.metrics, fault);
        let bounds = self.groups.iter().map(|&group| self.scan.index.groups()[group]);
        let covered: Windows = bounds.map(|mz| Window { low: mz.low, high: mz.high }).collect();
        let members = self.scan.run.plan_members(io, &Arc::new(covered.intersect(&self.scan.windows))).await?;
        Ok(Span::all(&members, Share { run: 0, part: 0, parts: 1 }))
    }
}

/// Row groups of an index that are in memory and checked.
pub(crate) struct IndexGroups {
    scan: Arc<IndexScan>,
    batches: BatchReader,
    memory: usize,
}

impl IndexGroups {
    pub(crate) fn memory(&self) -> usize {
        self.memory
    }

    pub(crate) fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        let (run, location) = (&self.scan.run, &self.scan.index.location);
        let mut out = PointBatch::new(&run.spec);
        while out.rows < 4096
            && let Some(batch) = self.batches.next_batch().at(location)?
        {
            self.append(&batch, &mut out).at(location)?;
        }
        (out.rows > 0).then(|| out.finish(&run.spec, &run.labels)).transpose()
    }

    fn append(&self, batch: &RecordBatch, out: &mut PointBatch) -> Result {
        let scan = &self.scan;
        let column = |column: Option<usize>| {
            scan.columns.iter().position(|&read| Some(read) == column).map(|at| floats(batch.column(at))).transpose()
        };
        let (mz, mut stretches) = (floats(batch.column(0))?, Vec::new());
        scan.windows.select(mz.values(), 0..mz.len(), &mut stretches);
        if stretches.is_empty() {
            return Ok(());
        }
        let (spectra, mut rows) = (column(Some(MzIndex::SPECTRUM))?, Vec::new());
        for row in stretches.into_iter().flatten() {
            let spectrum = spectra.as_ref().map_or(0, |spectra| spectra.value(row) as i64);
            if scan.run.includes(spectrum)? {
                out.push(spectrum, 1);
                rows.push(row);
            }
        }
        out.axis.extend(rows.iter().map(|&row| mz.value(row)));
        for (wanted, values) in
            scan.run.spec.columns.iter().filter(|column| column.role == Role::Array).zip(&mut out.arrays)
        {
            let stored = column(scan.index.column_of(&wanted.stored_name))?;
            values.extend(rows.iter().map(|&row| {
                stored.as_ref().filter(|stored| stored.is_valid(row)).map_or(NULL, |stored| stored.value(row))
            }));
        }
        Ok(())
    }
}
