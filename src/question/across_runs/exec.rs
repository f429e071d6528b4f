//! A step across runs as an operator.

use std::fmt;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::compute::SortOptions;
use datafusion::arrow::datatypes::Schema;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::error::Result as EngineResult;
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryReservation};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::expressions::col;
use datafusion::physical_expr::{
    Distribution, EquivalenceProperties, LexOrdering, OrderingRequirements, Partitioning, PhysicalExpr,
    PhysicalSortExpr,
};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::metrics::{Count, ExecutionPlanMetricsSet, MetricBuilder, MetricsSet};
use datafusion::physical_plan::sorts::sort::SortExec;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, PlanProperties};
use futures::stream::Fuse;
use futures::{StreamExt, TryStreamExt, stream};

use super::{AcrossRuns, Fold, Key};
use crate::base::error::Result;
use crate::base::statement::StatementContext;

type Plan = Arc<dyn ExecutionPlan>;

/// Folds one partition, which holds the rows of all runs.
#[derive(Debug)]
pub(crate) struct AcrossRunsExec {
    pub(crate) step: Arc<dyn AcrossRuns>,
    input: Plan,
    properties: Arc<PlanProperties>,
    metrics: ExecutionPlanMetricsSet,
}

fn ordering(keys: &[Key], schema: &Schema) -> Option<LexOrdering> {
    let sorted_by = |key: &Key| {
        let (Key::Ascending(name) | Key::Descending(name)) = key;
        let options = SortOptions { descending: matches!(key, Key::Descending(_)), nulls_first: false };
        Some(PhysicalSortExpr::new(col(name, schema).ok()?, options))
    };
    LexOrdering::new(keys.iter().map_while(sorted_by))
}

impl AcrossRunsExec {
    /// For an `input` that is one partition in the order that `step` takes.
    pub(crate) fn new(step: Arc<dyn AcrossRuns>, input: Plan) -> Self {
        let schema = step.schema(input.schema());
        let order = ordering(step.input_order(), &schema).filter(|_| step.keeps_order());
        let properties = PlanProperties::new(
            EquivalenceProperties::new_with_orderings(schema, order),
            Partitioning::UnknownPartitioning(1),
            if step.keeps_order() && !step.needs_all_runs() { input.pipeline_behavior() } else { EmissionType::Final },
            Boundedness::Bounded,
        );
        Self { step, input, properties: Arc::new(properties), metrics: ExecutionPlanMetricsSet::new() }
    }

    /// Sorts `input` first, unless it is in that order. A host may have taken out the rule that would.
    pub(crate) fn sorting_as_needed(step: Arc<dyn AcrossRuns>, mut input: Plan) -> Result<Plan> {
        if let Some(order) = ordering(step.input_order(), &input.schema())
            && !input.equivalence_properties().ordering_satisfy(order.clone())?
        {
            input = Arc::new(SortExec::new(order, input));
        }
        Ok(Arc::new(Self::new(step, input)))
    }
}

impl DisplayAs for AcrossRunsExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.name(), self.step.name())
    }
}

impl ExecutionPlan for AcrossRunsExec {
    fn name(&self) -> &'static str {
        "AcrossRunsExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.input]
    }

    fn required_input_distribution(&self) -> Vec<Distribution> {
        vec![Distribution::SinglePartition]
    }

    fn required_input_ordering(&self) -> Vec<Option<OrderingRequirements>> {
        vec![ordering(self.step.input_order(), &self.input.schema()).map(OrderingRequirements::from)]
    }

    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        vec![false]
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> EngineResult<TreeNodeRecursion>,
    ) -> EngineResult<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> EngineResult<Plan> {
        let Ok([input]) = <[Plan; 1]>::try_from(children) else {
            return datafusion::common::internal_err!("a step across runs has one input");
        };
        Ok(Arc::new(Self::new(Arc::clone(&self.step), input)))
    }

    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> EngineResult<SendableRecordBatchStream> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let folding = Folding {
            fold: self.step.begin(task.session_config().target_partitions().clamp(1, cores)),
            memory: MemoryConsumer::new("MzPeakAcrossRuns").register(task.memory_pool()),
            statement: StatementContext::of(task.session_config().options()),
            input: self.input.execute(partition, task)?.fuse(),
        };
        let rows: Count = MetricBuilder::new(&self.metrics).output_rows(partition);
        let batches = stream::try_unfold(Some(folding), async |folding| match folding {
            Some(folding) => folding.next_rows().await,
            None => Ok(None),
        });
        let batches = batches.inspect_ok(move |batch| rows.add(batch.num_rows())).map_err(Into::into).fuse();
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches)))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.metrics.clone_inner())
    }
}

/// A fold and its input.
struct Folding {
    fold: Box<dyn Fold>,
    input: Fuse<SendableRecordBatchStream>,
    memory: MemoryReservation,
    statement: StatementContext,
}

impl Folding {
    /// The next rows, and itself unless they are the last.
    async fn next_rows(mut self) -> Result<Option<(RecordBatch, Option<Self>)>> {
        while let Some(batch) = self.input.try_next().await? {
            let rows = self.fold.add(batch)?;
            self.memory.try_resize(self.fold.memory())?;
            if let Some(rows) = rows.filter(|rows| rows.num_rows() > 0) {
                return Ok(Some((rows, Some(self))));
            }
        }
        // Nothing here waits, so whoever may cancel the statement is given a turn.
        tokio::task::yield_now().await;
        if let Some(rows) = self.fold.held_rows()? {
            return Ok(Some((rows, Some(self))));
        }
        let ending = self.fold.finish()?;
        ending.warnings.into_iter().for_each(|warning| self.statement.warn(warning));
        ending.summary.into_iter().for_each(|summary| self.statement.sum_up(summary));
        Ok(ending.rows.map(|rows| (rows, None)))
    }
}
