//! Reads all that the index keeps of a run, into the scratch files.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::execution::TaskContext;

use super::piles::Dealer;
use super::run_points::RunPoints;
use super::scratch::Scratch;
use super::search::{Collector, RunSpectra};
use super::tables::{RunRows, Spilled};
use super::update::ListedRun;
use crate::archive::{Attribute, ChannelSpectra, Entity, SpectrumCatalog};
use crate::base::error::Result;
use crate::index::study::{Content, Entry, StoredColumns};
use crate::store::Io;
use crate::study::Run;
use crate::table::{Table, columns_to_catalog, rows_to_catalog};

/// So many of a run's precursors are sampled.
const SAMPLED_PRECURSORS: usize = 32;

/// A run that has been read.
pub(super) struct ReadRun {
    pub(super) entry: Entry,
    pub(super) archive_bytes: u64,
    pub(super) arrays: Vec<String>,
    pub(super) tables: Vec<RunRows>,
    pub(super) some_precursors: Vec<f64>,
    pub(super) for_search: Option<RunSpectra>,
}

impl ReadRun {
    /// Shares what it has in common with earlier runs, so that a large study stays small in memory.
    pub(super) fn sharing(mut self, column_sets: &mut HashSet<Arc<StoredColumns>>, previous: Option<&Self>) -> Self {
        column_sets.insert(Arc::clone(&self.entry.columns));
        self.entry.columns = column_sets.get(&self.entry.columns).map_or(self.entry.columns, Arc::clone);
        for (own, earlier) in self.tables.iter_mut().zip(previous.iter().flat_map(|run| &run.tables)) {
            if own.schema == earlier.schema {
                own.schema = Arc::clone(&earlier.schema);
            }
        }
        self
    }
}

/// Reads the runs of one segment.
pub(super) struct RunReader {
    pub(super) task: Arc<TaskContext>,
    pub(super) io: Io,
    pub(super) scratch: Arc<Scratch>,
    /// A file of its own, so that the other's room is free before the shards are written.
    pub(super) search_scratch: Arc<Scratch>,
    pub(super) serves_search: bool,
}

impl RunReader {
    pub(super) async fn read(&self, id: u32, listed: ListedRun, dealer: &mut Dealer) -> Result<ReadRun> {
        let io = &self.io;
        let ListedRun { run, path, stamp } = listed;
        let fingerprint = run.archive.whole_fingerprint(io).await?;
        let columns = Arc::new(columns_to_catalog(io, &run).await?);
        let tables = self.tables(id, &run).await?;

        let catalog = SpectrumCatalog::load(io, &run.archive, Entity::Spectrum).await?;
        let precursors = catalog.attribute(io, Attribute::PrecursorMz).await?;
        let stride = precursors.len() / SAMPLED_PRECURSORS + 1;
        let some_precursors =
            precursors.iter().copied().filter(|mz| !mz.is_nan()).skip(id as usize % stride).step_by(stride).collect();

        let of_run = RunPoints::open(io, &run, id).await?;
        let arrays = of_run.arrays();
        let mut collector = None;
        if self.serves_search {
            collector = Some(Collector::new(io, &self.search_scratch, id, &catalog, &arrays).await?);
        }
        let mut points = 0;
        let deal = |origin: &_, columns: &[&[f64]]| {
            points += columns[0].len() as u64;
            collector.iter_mut().try_for_each(|collector| collector.add(origin, columns))?;
            dealer.deal(origin, columns)
        };
        of_run.visit(&self.task, io, deal).await?;
        Ok(ReadRun {
            entry: Entry { id, path, stamp, fingerprint, points, sizes: run.archive.sizes, columns },
            archive_bytes: run.archive.shape.size(),
            arrays,
            for_search: collector.map(Collector::finish).transpose()?,
            tables,
            some_precursors,
        })
    }

    /// For a run that is in the index already.
    pub(super) async fn read_for_search(&self, id: u32, run: &Run) -> Result<RunSpectra> {
        let catalog = SpectrumCatalog::load(&self.io, &run.archive, Entity::Spectrum).await?;
        let of_run = RunPoints::open(&self.io, run, id).await?;
        let mut collector = Collector::new(&self.io, &self.search_scratch, id, &catalog, &of_run.arrays()).await?;
        of_run.visit(&self.task, &self.io, |origin, columns| collector.add(origin, columns)).await?;
        collector.finish()
    }

    async fn tables(&self, id: u32, run: &Run) -> Result<Vec<RunRows>> {
        let channels = ChannelSpectra::rows_of(&self.io, &run.archive).await;
        let mut tables = Vec::from_iter(self.spill(id, Content::Channels, [channels])?);
        for &table in Table::ALL {
            if let Some(content) = table.in_study_index() {
                tables.extend(self.spill(id, content, rows_to_catalog(&self.io, run, table).await?)?);
            }
        }
        Ok(tables)
    }

    /// `None` if there are no rows.
    fn spill(
        &self,
        id: u32,
        content: Content,
        batches: impl IntoIterator<Item = Result<RecordBatch>>,
    ) -> Result<Option<RunRows>> {
        let mut rows: Option<RunRows> = None;
        for batch in batches {
            let batch = batch?;
            if batch.num_rows() > 0 {
                let rows =
                    rows.get_or_insert_with(|| RunRows { id, content, schema: batch.schema(), batches: Vec::new() });
                rows.batches.push(Spilled::new(&self.scratch, &batch)?);
            }
        }
        Ok(rows)
    }
}
