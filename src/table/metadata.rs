//! The scan of the tables that hold no signal. Each run gives batches under plain names, which are
//! then fitted to the table's columns.

use std::fmt;
use std::sync::Arc;

use datafusion::arrow::array::{RecordBatch, new_null_array};
use datafusion::common::Statistics;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::datasource::source::DataSource;
use datafusion::error::{DataFusionError, Result as EngineResult};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::projection::ProjectionExprs;
use datafusion::physical_expr::{EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::DisplayFormatType;
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::{StreamExt, TryStreamExt, stream};

use super::batches::Batches;
use super::list::{Content, Table};
use super::{auxiliary, cataloged, facets, runs};
use crate::archive::{Pairing, conform};
use crate::base::error::{At, Result};
use crate::index::IndexKind;
use crate::scan::{Column, ReadOfTotal, Role, Windows, batch, estimate, publish_traffic, run_value, work_ahead};
use crate::store::{Io, StorageOptions, Traffic};
use crate::study::{Block, Run};

/// What is read in one step.
#[derive(Debug, Clone)]
enum Input {
    Block(Arc<Block>),
    Archive(Run),
}

/// An input after the study index has had its turn.
enum Loaded {
    Batches(Batches),
    NotYet(Run),
}

/// Scans one table of metadata over a set of runs.
#[derive(Debug, Clone)]
pub(crate) struct MetadataSource {
    pub(crate) table: Table,
    pub(crate) runs: Arc<[Run]>,
    pub(crate) columns: Arc<[Column]>,
    /// Rows with other precursors may be left out.
    #[cfg(feature = "distributed")]
    pub(crate) precursors: Windows,
    inputs: Arc<[Input]>,
    partitions: usize,
    storage: StorageOptions,
    traffic: Arc<Traffic>,
    metrics: ExecutionPlanMetricsSet,
    read_runs: ReadOfTotal,
}

impl MetadataSource {
    pub(crate) async fn new(
        io: &Io,
        table: Table,
        runs: Vec<Run>,
        all_runs: usize,
        columns: Vec<Column>,
        precursors: Windows,
        partitions: usize,
    ) -> Self {
        let metrics = ExecutionPlanMetricsSet::new();
        let read_runs = ReadOfTotal::new(&metrics, "runs");
        read_runs.total.add(all_runs);
        publish_traffic(&metrics, &io.traffic);
        let (blocks, others) = cataloged::plan(io, table, &runs, &columns, &precursors).await;
        let blocks = blocks.into_iter().map(|block| Input::Block(Arc::new(block)));
        let inputs: Arc<[Input]> = blocks.chain(others.into_iter().map(Input::Archive)).collect();
        Self {
            table,
            partitions: if table.content == Content::Runs { 1 } else { partitions.min(runs.len()).max(1) },
            runs: runs.into(),
            columns: columns.into(),
            #[cfg(feature = "distributed")]
            precursors,
            inputs,
            storage: io.storage.clone(),
            traffic: Arc::clone(&io.traffic),
            metrics,
            read_runs,
        }
    }

    /// Reads a block, or else gives the runs whose archives are to be read.
    async fn read_block(self: Arc<Self>, io: Io, input: Input) -> Result<Vec<Loaded>> {
        let block = match input {
            Input::Block(block) => block,
            Input::Archive(run) => return Ok(vec![Loaded::NotYet(run)]),
        };
        let read = cataloged::read(&io, self.table, &block, Arc::clone(&self.columns)).await;
        let Some(batches) = IndexKind::OfStudy.or_fall_back(&io, read) else {
            return Ok(block.runs.iter().cloned().map(Loaded::NotYet).collect());
        };
        self.read_runs.read.add(block.runs.len());
        Ok(vec![Loaded::Batches(batches)])
    }

    async fn read_archive(self: Arc<Self>, io: Io, input: Loaded) -> Result<Vec<Batches>> {
        let run = match input {
            Loaded::Batches(batches) => return Ok(vec![batches]),
            Loaded::NotYet(run) => run,
        };
        self.read_runs.read.add(1);
        let batches = match self.table.content {
            Content::Facet(entity, kind) => facets::read(&io, &run, entity, kind, Arc::clone(&self.columns)).await?,
            Content::AuxiliaryArrays => {
                auxiliary::read(&io, &run, self.columns.iter().any(|column| column.name() == "values")).await?
            }
            _ => Box::new(std::iter::once(runs::read(&io, &run, &self.columns).await)),
        };
        Ok(vec![Box::new(batches.map(move |stored| self.fit(&stored?, &run)))])
    }

    fn cataloged_runs(&self) -> usize {
        self.inputs.iter().map(|input| if let Input::Block(block) = input { block.runs.len() } else { 0 }).sum()
    }

    /// One run's rows under the table's columns and types.
    fn fit(&self, stored: &RecordBatch, run: &Run) -> Result<RecordBatch> {
        let rows = stored.num_rows();
        let mut arrays = Vec::new();
        for column in self.columns.iter() {
            let ty = column.field.data_type();
            let array = match (column.role, stored.column_by_name(&column.stored_name)) {
                (Role::Run | Role::Folder, _) => Ok(run_value(run, column)?.to_array_of_size(rows)?),
                (Role::Index, _) => Ok(Arc::clone(stored.column(0))),
                (_, Some(values)) => conform(values, ty, Pairing::ByName),
                (_, None) => Ok(new_null_array(ty, rows)),
            };
            arrays.push(array.at(format_args!("{}: {}", run.archive.location, column.name()))?);
        }
        batch(&self.columns, arrays, rows)
    }
}

impl DataSource for MetadataSource {
    fn open(&self, partition: usize, context: Arc<TaskContext>) -> EngineResult<SendableRecordBatchStream> {
        let io = Io::of_task(&context).with_storage(self.storage.clone()).with_traffic(Arc::clone(&self.traffic));
        let inputs: Vec<_> = self.inputs.iter().skip(partition).step_by(self.partitions).cloned().map(Ok).collect();
        let baseline = BaselineMetrics::new(&self.metrics, partition);
        let depth = io.concurrency().div_ceil(self.partitions);
        let source = Arc::new(self.clone());
        let of_blocks = Arc::clone(&source);
        let loaded =
            work_ahead(&io, stream::iter(inputs), 2, move |io, input| Arc::clone(&of_blocks).read_block(io, input));
        // Blocks are large, so few are held at once.
        let depth = if self.cataloged_runs() > 0 { depth.min(4) } else { depth };
        let batches = work_ahead(&io, loaded, depth, move |io, loaded| Arc::clone(&source).read_archive(io, loaded));
        let batches = batches
            .map_ok(stream::iter)
            .try_flatten()
            .inspect_ok(move |batch| baseline.record_output(batch.num_rows()));
        Ok(Box::pin(RecordBatchStreamAdapter::new(
            Column::schema(&self.columns),
            batches.map_err(DataFusionError::from).fuse(),
        )))
    }

    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        let names: Vec<&str> = self.columns.iter().map(Column::name).collect();
        write!(f, "mzpeak={}, runs={}, columns=[{}]", self.table.name, self.runs.len(), names.join(", "))?;
        match self.cataloged_runs() {
            0 => Ok(()),
            all if all == self.runs.len() => write!(f, ", read_from=study index"),
            some => write!(f, ", read_from=study index for {some} runs"),
        }
    }

    fn output_partitioning(&self) -> Partitioning {
        Partitioning::UnknownPartitioning(self.partitions)
    }

    fn eq_properties(&self) -> EquivalenceProperties {
        EquivalenceProperties::new(Column::schema(&self.columns))
    }

    /// A guess from sizes, low enough to put metadata on the build side of a join with signal.
    fn partition_statistics(&self, partition: Option<usize>) -> EngineResult<Arc<Statistics>> {
        let rows = |run: &Run| 1 + (self.table.metadata_size(run) / 64).min(1 << 32) as usize;
        Ok(Arc::new(estimate(
            &self.columns,
            self.runs.iter().map(rows).sum::<usize>() / partition.map_or(1, |_| self.partitions),
        )))
    }

    fn with_fetch(&self, _: Option<usize>) -> Option<Arc<dyn DataSource>> {
        None
    }

    fn fetch(&self) -> Option<usize> {
        None
    }

    fn metrics(&self) -> ExecutionPlanMetricsSet {
        self.metrics.clone()
    }

    fn try_swapping_with_projection(&self, _: &ProjectionExprs) -> EngineResult<Option<Arc<dyn DataSource>>> {
        Ok(None)
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> EngineResult<TreeNodeRecursion>,
    ) -> EngineResult<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }
}
