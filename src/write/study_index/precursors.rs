//! Writes the spectra that have a precursor once more, in the order of its m/z.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{Array, AsArray, RecordBatch};
use datafusion::arrow::compute::interleave_record_batch;
use datafusion::arrow::datatypes::Float64Type;
use futures::{StreamExt, TryStreamExt, stream};

use super::parts::{PartBounds, PartLayout, SegmentFolder, in_background};
use super::tables::{RunRows, Spilled, TableRows};
use crate::archive::Attribute;
use crate::base::error::Result;
use crate::base::parquet::GroupEncoder;
use crate::base::portions::in_portions;
use crate::index::study::{Content, MzSpan, Part};

/// The least that a search by precursor reads.
const GROUP_ROWS: usize = 8192;
/// Each cell is a range of precursors. With more, too few rows would go to each at a time.
const MOST_CELLS: usize = 256;

/// Batches of spectra, and the order of those rows that have a precursor.
struct SortedRows {
    batches: Vec<RecordBatch>,
    /// The precursor, the batch and the row.
    order: Vec<(f64, usize, usize)>,
}

impl SortedRows {
    fn new(batches: Vec<RecordBatch>, key: usize) -> Self {
        let mut order = Vec::new();
        for (at, batch) in batches.iter().enumerate() {
            let mz = batch.column(key).as_primitive::<Float64Type>();
            order.extend((0..mz.len()).filter(|&row| mz.is_valid(row)).map(|row| (mz.value(row), at, row)));
        }
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { batches, order }
    }

    fn batch(&self, rows: Range<usize>) -> Result<RecordBatch> {
        let rows: Vec<(usize, usize)> = self.order[rows].iter().map(|&(_, batch, row)| (batch, row)).collect();
        Ok(interleave_record_batch(&self.batches.iter().collect::<Vec<_>>(), &rows)?)
    }
}

/// Sorts the rows of `spectra`, with `memory` bytes of them in each of `threads`.
pub(super) struct PrecursorWriter {
    pub(super) spectra: Arc<TableRows>,
    /// Some of the precursors.
    pub(super) sample: Vec<f64>,
    pub(super) memory: usize,
    pub(super) threads: usize,
}

impl PrecursorWriter {
    pub(super) async fn write(mut self, folder: &SegmentFolder, runs: Range<u32>) -> Result<Vec<Part>> {
        let layout = &self.spectra.layout;
        let Some(name) = layout.names.holding(Attribute::PrecursorMz.name()).next() else { return Ok(Vec::new()) };
        let key = layout.schema.index_of(name)?;
        let layout =
            PartLayout { content: Content::SpectraByPrecursor, bounded: vec![name.to_owned()], ..layout.clone() };
        self.sample.sort_unstable_by(f64::total_cmp);
        let cells = self.deal_into_cells(key).await?;

        let write = |spilled: Vec<Spilled>| async {
            let scratch = Arc::clone(&self.spectra.scratch);
            let load = move || {
                Ok(SortedRows::new(spilled.iter().map(|batch| batch.read(&scratch)).collect::<Result<_>>()?, key))
            };
            let sorted = in_background(load).await?;
            let rows = sorted.order.len();
            let bounds =
                PartBounds { runs: runs.clone(), mz: MzSpan::of(sorted.order.iter().map(|row| row.0)), ms_level: None };
            let groups = (0..rows).step_by(GROUP_ROWS).map(|start| start..rows.min(start + GROUP_ROWS)).collect();
            let encode = move |encoder: &GroupEncoder, rows| encoder.encode([sorted.batch(rows)]);
            folder.write(&layout, bounds, groups, 1, encode).await
        };
        // A cell that does not fit in memory gives several parts, whose ranges overlap.
        let loads = |cell| in_portions(cell, 2 * self.memory as u64, |batch: &Spilled| batch.memory as u64);
        let loads: Vec<Vec<Spilled>> = cells.into_iter().flat_map(loads).collect();
        stream::iter(loads).map(write).buffered(self.threads).try_collect().await
    }

    async fn deal_into_cells(&self, key: usize) -> Result<Vec<Vec<Spilled>>> {
        let groups = self.spectra.in_groups(self.memory);
        let count = groups.len().min(MOST_CELLS);
        let starts = (1..count).filter_map(|at| self.sample.get(at * self.sample.len() / count).copied());
        let starts: Arc<[f64]> = starts.collect();
        let deal = |runs: Vec<RunRows>| {
            let spectra = Arc::clone(&self.spectra);
            let starts = Arc::clone(&starts);
            in_background(move || deal(&spectra, &runs, key, &starts))
        };
        let mut cells = vec![Vec::new(); starts.len() + 1];
        let mut dealt = stream::iter(groups).map(deal).buffered(self.threads);
        while let Some(batches) = dealt.try_next().await? {
            batches.into_iter().for_each(|(cell, batch)| cells[cell].push(batch));
        }
        Ok(cells)
    }
}

/// The spectra of `runs`, as a batch for each cell that has any. The cells but the first begin at `starts`.
fn deal(spectra: &TableRows, runs: &[RunRows], key: usize, starts: &[f64]) -> Result<Vec<(usize, Spilled)>> {
    let sorted = SortedRows::new(spectra.batches(runs).collect::<Result<_>>()?, key);
    let cell_of = |mz: f64| starts.partition_point(|&start| start <= mz);
    let mut dealt = Vec::new();
    let mut start = 0;
    for same in sorted.order.chunk_by(|a, b| cell_of(a.0) == cell_of(b.0)) {
        dealt.push((cell_of(same[0].0), Spilled::new(&spectra.scratch, &sorted.batch(start..start + same.len())?)?));
        start += same.len();
    }
    Ok(dealt)
}
