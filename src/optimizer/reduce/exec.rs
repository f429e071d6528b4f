//! The operator that takes the place of a partial aggregate.

use std::fmt;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::error::{DataFusionError, Result as EngineResult};
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryReservation};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::aggregates::AggregateExec;
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet, MetricsSet};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties};
use futures::{StreamExt, TryStreamExt, stream};

use super::groups::Groups;
use crate::base::error::{Error, Result};
use crate::optimizer::template::{keys_and_aggregates, properties_over};

type Plan = Arc<dyn ExecutionPlan>;

/// Past this many bytes of groups, they are handed on and the table begins anew.
const MOST_BYTES: usize = 32 << 20;

/// Gives the rows of a partial aggregate.
#[derive(Debug)]
pub(crate) struct ReduceExec {
    /// That aggregate, over an empty input.
    pub(crate) template: Arc<AggregateExec>,
    /// For each key, whether it is the same for a whole spectrum.
    pub(crate) steady: Vec<bool>,
    input: Plan,
    properties: Arc<PlanProperties>,
    metrics: ExecutionPlanMetricsSet,
}

impl ReduceExec {
    pub(crate) fn new(template: Arc<AggregateExec>, steady: Vec<bool>, input: Plan) -> Self {
        let properties = properties_over(template.schema(), &input);
        Self { template, steady, input, properties, metrics: ExecutionPlanMetricsSet::new() }
    }
}

impl DisplayAs for ReduceExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "ReduceExec: {}", keys_and_aggregates(&self.template))
    }
}

impl ExecutionPlan for ReduceExec {
    fn name(&self) -> &'static str {
        "ReduceExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        vec![false]
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.input]
    }

    fn apply_expressions(
        &self,
        visit: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> EngineResult<TreeNodeRecursion>,
    ) -> EngineResult<TreeNodeRecursion> {
        self.template.apply_expressions(visit)
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> EngineResult<Plan> {
        let Ok([input]) = <[Plan; 1]>::try_from(children) else {
            return datafusion::common::internal_err!("an aggregate has one input");
        };
        Ok(Arc::new(Self::new(Arc::clone(&self.template), self.steady.clone(), input)))
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> EngineResult<SendableRecordBatchStream> {
        let batch_size = context.session_config().batch_size();
        let reduction = Reduction {
            groups: Groups::new(&self.template, &self.steady)?,
            reservation: MemoryConsumer::new(format!("ReduceExec[{partition}]"))
                .with_can_spill(true)
                .register(context.memory_pool()),
            input: Some(self.input.execute(partition, context)?),
            metrics: BaselineMetrics::new(&self.metrics, partition),
        };
        let tables = stream::try_unfold(reduction, |mut reduction| async {
            Ok::<_, Error>(reduction.next_table().await?.map(|table| (table, reduction)))
        });
        let cut = move |table: RecordBatch| {
            let starts = (0..table.num_rows()).step_by(batch_size);
            stream::iter(
                starts.map(move |start| Ok::<_, Error>(table.slice(start, batch_size.min(table.num_rows() - start)))),
            )
        };
        let batches = tables.map_ok(cut).try_flatten().map_err(DataFusionError::from).fuse();
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches)))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.metrics.clone_inner())
    }
}

/// One partition at work.
struct Reduction {
    /// `None` once it has ended.
    input: Option<SendableRecordBatchStream>,
    groups: Groups,
    reservation: MemoryReservation,
    metrics: BaselineMetrics,
}

impl Reduction {
    /// Reads until the input ends or the groups are too many to keep.
    async fn next_table(&mut self) -> Result<Option<RecordBatch>> {
        while let Some(input) = &mut self.input {
            let Some(batch) = input.try_next().await? else {
                self.input = None;
                break;
            };
            let _timer = self.metrics.elapsed_compute().timer();
            self.groups.add(&batch)?;
            let bytes = self.groups.memory();
            if batch.num_rows() > 0 && (bytes > MOST_BYTES || self.reservation.try_resize(bytes).is_err()) {
                break;
            }
        }
        self.reservation.free();
        let table = self.groups.take()?;
        self.metrics.record_output(table.as_ref().map_or(0, RecordBatch::num_rows));
        Ok(table)
    }
}
