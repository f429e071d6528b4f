//! Reads a run's points from its m/z index.

use std::ops::Range;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::{Array, Float64Array, RecordBatch};

use super::archive::ArchivePlan;
use super::steps::{FetchedInput, RunPlan, ScanTask, Selection};
use crate::archive::{BatchReader, floats};
use crate::base::error::{At, Result};
use crate::base::nulls::NULL;
use crate::index::IndexKind;
use crate::index::MzIndex;
use crate::scan::columns::Role;
use crate::scan::decode::{Decoder, PointBatch};
use crate::scan::filter::{Window, Windows};
use crate::scan::prune::RunScan;
use crate::scan::shares::PartitionShare;
use crate::store::Io;

/// A byte of the index costs about this many of the archive, whose chunks are mostly not decoded.
const COST: f64 = 2.0;
const TASK_BYTES: u64 = 4 << 20;
const BATCH_ROWS: usize = 4096;

/// The row groups and columns of an index that hold a run's points within some windows.
pub(super) struct IndexPlan {
    run: Arc<RunScan>,
    index: MzIndex,
    windows: Arc<Windows>,
    groups: Vec<usize>,
    /// Ascending.
    columns: Vec<usize>,
}

impl IndexPlan {
    /// `None` if reading the archive costs less.
    pub(super) fn if_cheaper(run: &Arc<RunScan>, index: &MzIndex, windows: &Arc<Windows>) -> Option<Self> {
        let bounds = index.groups();
        let plan = Self {
            run: Arc::clone(run),
            index: index.clone(),
            windows: Arc::clone(windows),
            groups: (0..bounds.len()).filter(|&at| windows.overlaps(bounds[at].low, bounds[at].high)).collect(),
            columns: needed_columns(run, index),
        };
        let index_bytes: u64 = plan.groups.iter().map(|&group| plan.size_of(group)).sum();
        let archive_bytes = run.spec.view.stored_size(&run.spectrum_columns.run) as f64 * run.density();
        (COST * (index_bytes as f64) < archive_bytes).then_some(plan)
    }

    fn size_of(&self, group: usize) -> u64 {
        self.index.file.size_of(group, &self.columns)
    }

    /// The values of one of the index's columns, if `batch` has it.
    fn values(&self, batch: &RecordBatch, column: Option<usize>) -> Result<Option<Float64Array>> {
        let position = self.columns.iter().position(|&read| Some(read) == column);
        position.map(|at| floats(batch.column(at))).transpose()
    }

    /// Tells `out` whose the `candidates` are, and returns those that belong to a wanted spectrum.
    fn assign_to_spectra(
        &self,
        batch: &RecordBatch,
        candidates: Vec<Range<usize>>,
        out: &mut PointBatch,
    ) -> Result<Vec<Range<usize>>> {
        // The spectra are not read if nothing depends on them.
        let Some(spectra) = self.values(batch, Some(MzIndex::SPECTRUM))? else {
            out.push(0, candidates.iter().map(Range::len).sum());
            return Ok(candidates);
        };
        let mut kept: Vec<Range<usize>> = Vec::new();
        for row in candidates.into_iter().flatten() {
            let spectrum = spectra.value(row) as i64;
            if self.run.includes(spectrum)? {
                out.push(spectrum, 1);
                match kept.last_mut() {
                    Some(last) if last.end == row => last.end += 1,
                    _ => kept.push(row..row + 1),
                }
            }
        }
        Ok(kept)
    }

    /// Appends the points of `batch` that lie in the windows and belong to a wanted spectrum.
    fn append(&self, batch: &RecordBatch, out: &mut PointBatch) -> Result {
        let mz = floats(batch.column(0))?;
        let mut in_windows = Vec::new();
        self.windows.select(mz.values(), 0..mz.len(), &mut in_windows);
        if in_windows.is_empty() {
            return Ok(());
        }
        let kept = self.assign_to_spectra(batch, in_windows, out)?;
        let count: usize = kept.iter().map(Range::len).sum();
        for rows in &kept {
            out.axis.extend_from_slice(&mz.values()[rows.clone()]);
        }
        let arrays = self.run.spec.columns.iter().filter(|column| column.role == Role::Array);
        for (wanted, values) in arrays.zip(&mut out.arrays) {
            match self.values(batch, self.index.column_of(&wanted.stored_name))? {
                Some(stored) if stored.null_count() == 0 => {
                    kept.iter().for_each(|rows| values.extend_from_slice(&stored.values()[rows.clone()]));
                }
                Some(stored) => {
                    let rows = kept.iter().cloned().flatten();
                    values.extend(rows.map(|row| if stored.is_valid(row) { stored.value(row) } else { NULL }));
                }
                None => values.resize(values.len() + count, NULL),
            }
        }
        Ok(())
    }
}

fn needed_columns(run: &RunScan, index: &MzIndex) -> Vec<usize> {
    let wanted = &run.spec.columns;
    let mut columns = vec![MzIndex::MZ];
    if !run.includes_all() || wanted.iter().any(|column| matches!(column.role, Role::Index | Role::Attribute(_))) {
        columns.push(MzIndex::SPECTRUM);
    }
    let arrays = wanted.iter().filter(|column| column.role == Role::Array);
    columns.extend(arrays.filter_map(|column| index.column_of(&column.stored_name)));
    columns.sort_unstable();
    columns
}

impl RunPlan for IndexPlan {
    fn tasks(self: Arc<Self>, share: PartitionShare) -> Vec<Box<dyn ScanTask>> {
        let per_share = self.groups.len().div_ceil(share.parts).max(1);
        let Some(own) = self.groups.chunks(per_share).nth(share.part) else { return Vec::new() };
        let per_task = (TASK_BYTES / self.size_of(own[0]).max(1)).max(1) as usize;
        let task = |groups: &[usize]| IndexTask { plan: Arc::clone(&self), groups: groups.to_vec() };
        own.chunks(per_task).map(|groups| Box::new(task(groups)) as _).collect()
    }
}

/// Row groups of an index that are fetched together.
struct IndexTask {
    plan: Arc<IndexPlan>,
    groups: Vec<usize>,
}

impl IndexTask {
    async fn load(&self, io: &Io) -> Result<LoadedGroups> {
        let plan = &self.plan;
        let fetched = plan.index.file.fetch(io, &self.groups, &plan.columns).await?;
        let batches = plan.index.file.reader(fetched, &self.groups, &plan.columns, 2 * BATCH_ROWS)?;
        plan.run.metrics.row_groups.read.add(self.groups.len());
        let memory = self.groups.iter().map(|&group| plan.size_of(group) as usize).sum();
        Ok(LoadedGroups { plan: Arc::clone(plan), batches, memory })
    }

    /// Selects the very points of these row groups from the archive.
    async fn fall_back(&self, io: Io) -> Result<Vec<Box<dyn Selection>>> {
        let bounds = self.groups.iter().map(|&group| self.plan.index.groups()[group]);
        let covered: Windows = bounds.map(|mz| Window { low: mz.low, high: mz.high }).collect();
        let archive = ArchivePlan::new(&io, &self.plan.run, &Arc::new(covered.intersect(&self.plan.windows))).await?;
        let mut selections = Vec::new();
        for task in archive.tasks(PartitionShare::whole(0)) {
            selections.extend(task.select(io.clone()).await?);
        }
        Ok(selections)
    }
}

#[async_trait]
impl ScanTask for IndexTask {
    /// The row groups are fetched and checked here, while a damaged one can still be read from the archive.
    async fn select(self: Box<Self>, io: Io) -> Result<Vec<Box<dyn Selection>>> {
        match IndexKind::OfRun.or_fall_back(&io, self.load(&io).await) {
            Some(groups) => Ok(vec![Box::new(groups)]),
            None => self.fall_back(io).await,
        }
    }
}

/// Row groups of an index that are in memory and checked.
struct LoadedGroups {
    plan: Arc<IndexPlan>,
    batches: BatchReader,
    memory: usize,
}

#[async_trait]
impl Selection for LoadedGroups {
    async fn fetch(self: Box<Self>, _: &Io) -> Result<Box<dyn FetchedInput>> {
        Ok(self)
    }
}

#[async_trait]
impl FetchedInput for LoadedGroups {
    async fn next_batch(&mut self, decoder: &mut Decoder) -> Result<Option<RecordBatch>> {
        decoder.reserve(self.memory)?;
        let location = &self.plan.index.file.location;
        let mut out = PointBatch::new(&self.plan.run.spec);
        while out.rows < BATCH_ROWS
            && let Some(batch) = self.batches.next_batch().at(location)?
        {
            self.plan.append(&batch, &mut out).at(location)?;
        }
        (out.rows > 0).then(|| out.finish(&self.plan.run)).transpose()
    }
}
