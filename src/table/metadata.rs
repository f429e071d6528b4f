//! The scan of the tables that hold no signal. Each run gives batches under plain names, which are
//! then fitted to the table's columns.

use std::fmt;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, Float64Array, RecordBatch, new_null_array};
use datafusion::arrow::datatypes::Int64Type;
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
use super::{auxiliary, runs};
use crate::archive::{Entity, Kind, Pairing, Run, conform, isolation_bounds};
use crate::error::{At, Result};
use crate::scan::{
    Column, ReadOfTotal, Role, RowsOfSpectrum, SpectrumColumns, batch, estimate, publish_traffic, run_value, work_ahead,
};
use crate::store::{Io, StorageOptions, Traffic};

/// The columns that are worked out from an isolation window, whichever way it is stored.
pub(super) const ISOLATION: [&str; 3] = ["isolation_target_mz", "isolation_lower_mz", "isolation_upper_mz"];

/// Scans one table of metadata over a set of runs.
#[derive(Debug, Clone)]
pub(crate) struct MetadataSource {
    pub(crate) table: Table,
    pub(crate) runs: Arc<[Run]>,
    pub(crate) columns: Arc<[Column]>,
    partitions: usize,
    storage: StorageOptions,
    traffic: Arc<Traffic>,
    metrics: ExecutionPlanMetricsSet,
    read_runs: ReadOfTotal,
}

impl MetadataSource {
    pub(crate) fn new(
        io: &Io,
        table: Table,
        runs: Vec<Run>,
        all_runs: usize,
        columns: Vec<Column>,
        partitions: usize,
    ) -> Self {
        let metrics = ExecutionPlanMetricsSet::new();
        let read_runs = ReadOfTotal::new(&metrics, "runs");
        read_runs.total.add(all_runs);
        publish_traffic(&metrics, &io.traffic);
        let partitions = if table.content == Content::Runs { 1 } else { partitions.min(runs.len()).max(1) };
        let storage = io.storage.clone();
        let traffic = Arc::clone(&io.traffic);
        Self { table, runs: runs.into(), columns: columns.into(), partitions, storage, traffic, metrics, read_runs }
    }

    async fn read(self, io: Io, run: Run) -> Result<Vec<Batches>> {
        self.read_runs.read.add(1);
        let mut labels = None;
        let batches = match self.table.content {
            Content::Facet(entity, kind) => {
                if self.columns.iter().any(|column| matches!(column.role, Role::Attribute(_))) {
                    labels = Some(
                        SpectrumColumns::load(
                            &io,
                            &run,
                            entity,
                            self.columns.iter().map(|column| column.role).collect(),
                        )
                        .await?,
                    );
                }
                self.read_facet(&io, &run, entity, kind).await?
            }
            Content::AuxiliaryArrays => {
                auxiliary::read(&io, &run, self.columns.iter().any(|column| column.name() == "values")).await?
            }
            _ => Box::new(std::iter::once(runs::read(&io, &run, &self.columns).await)),
        };
        let fit = move |stored: Result<RecordBatch>| {
            let stored = stored?;
            let arrays = self.columns.iter().map(|column| {
                fit(column, &stored, &run, labels.as_ref()).at(format_args!(
                    "{}: {}",
                    run.archive.location,
                    column.name()
                ))
            });
            batch(&self.columns, arrays.collect::<Result<_>>()?, stored.num_rows())
        };
        Ok(vec![Box::new(batches.map(fit))])
    }

    async fn read_facet(&self, io: &Io, run: &Run, entity: Entity, kind: Kind) -> Result<Batches> {
        let Some(facet) = run.archive.facet(io, entity, kind).await? else { return Ok(Box::new(std::iter::empty())) };
        let stored =
            self.columns.iter().filter(|column| column.role == Role::Stored).map(|column| column.stored_name.as_str());
        let names: Vec<&str> =
            stored.map(|name| if ISOLATION.contains(&name) { "isolation_window" } else { name }).collect();
        let mut reader = facet.read(io, &names, 4096).await?;
        Ok(Box::new(std::iter::from_fn(move || reader.next_batch().transpose())))
    }
}

fn fit(column: &Column, stored: &RecordBatch, run: &Run, labels: Option<&SpectrumColumns>) -> Result<ArrayRef> {
    let ty = column.field.data_type();
    let rows = stored.num_rows();
    let isolation =
        ISOLATION.iter().position(|name| *name == column.stored_name).zip(stored.column_by_name("isolation_window"));
    Ok(match (column.role, labels, isolation, stored.column_by_name(&column.stored_name)) {
        (Role::Run | Role::Folder, ..) => run_value(run, column)?.to_array_of_size(rows)?,
        (Role::Index, ..) => Arc::clone(stored.column(0)),
        (Role::Attribute(_), Some(labels), ..) => {
            let indexes = stored.column(0).as_primitive::<Int64Type>().values();
            labels.column(
                column,
                &indexes.iter().map(|&spectrum| RowsOfSpectrum { spectrum, rows: 1 }).collect::<Vec<_>>(),
                rows,
            )?
        }
        (_, _, Some((part, windows)), _) => Arc::new(
            isolation_bounds(windows)?
                .iter()
                .map(|bounds| Some(bounds[part]).filter(|mz| !mz.is_nan()))
                .collect::<Float64Array>(),
        ),
        (.., Some(values)) => conform(values, ty, Pairing::ByName)?,
        (.., None) => new_null_array(ty, rows),
    })
}

impl DataSource for MetadataSource {
    fn open(&self, partition: usize, context: Arc<TaskContext>) -> EngineResult<SendableRecordBatchStream> {
        let io = Io::of_task(&context).with_storage(self.storage.clone()).with_traffic(Arc::clone(&self.traffic));
        let runs: Vec<_> = self.runs.iter().skip(partition).step_by(self.partitions).cloned().map(Ok).collect();
        let source = self.clone();
        let baseline = BaselineMetrics::new(&self.metrics, partition);
        let depth = io.concurrency().div_ceil(self.partitions);
        let batches = work_ahead(&io, stream::iter(runs), depth, move |io, run| source.clone().read(io, run));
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
        write!(f, "mzpeak={}, runs={}, columns=[{}]", self.table.name, self.runs.len(), names.join(", "))
    }

    fn output_partitioning(&self) -> Partitioning {
        Partitioning::UnknownPartitioning(self.partitions)
    }

    fn eq_properties(&self) -> EquivalenceProperties {
        EquivalenceProperties::new(Column::schema(&self.columns))
    }

    /// A guess from sizes, low enough to put metadata on the build side of a join with signal.
    fn partition_statistics(&self, partition: Option<usize>) -> EngineResult<Arc<Statistics>> {
        let rows = |run: &Run| match self.table.content {
            Content::Facet(entity, _) => {
                1 + (run.archive.member_size(entity, Kind::Metadata) / 512).min(1 << 32) as usize
            }
            _ => 1,
        };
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
