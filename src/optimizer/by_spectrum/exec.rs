//! The operator that works a few whole spectra at a time.

use std::fmt;
use std::sync::Arc;

use datafusion::common::internal_err;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::error::{DataFusionError, Result as EngineResult};
use datafusion::execution::memory_pool::MemoryConsumer;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::aggregates::AggregateExec;
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet, MetricsSet};
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::windows::WindowAggExec;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties};
use futures::{StreamExt, TryStreamExt, stream};

use super::slabs::Slabs;
use super::work;
use crate::base::error::Error;
use crate::optimizer::template::{keys_and_aggregates, properties_over};

type Plan = Arc<dyn ExecutionPlan>;

/// Gives the rows of a window or of a whole aggregate, for an input that has each spectrum in one stretch.
#[derive(Debug)]
pub(crate) struct BySpectrumExec {
    /// That window or aggregate, over an empty input.
    pub(crate) template: Plan,
    /// The input's columns that tell spectra apart.
    pub(crate) keys: Vec<usize>,
    input: Plan,
    properties: Arc<PlanProperties>,
    metrics: ExecutionPlanMetricsSet,
}

impl BySpectrumExec {
    pub(crate) fn new(template: Plan, keys: Vec<usize>, input: Plan) -> Self {
        let properties = properties_over(template.schema(), &input);
        Self { template, keys, input, properties, metrics: ExecutionPlanMetricsSet::new() }
    }

    /// Whether it gives every row of its input, with more columns after.
    pub(crate) fn keeps_rows(&self) -> bool {
        self.template.is::<WindowAggExec>()
    }
}

fn has_shuffle(plan: &Plan) -> bool {
    plan.is::<RepartitionExec>() || plan.children().into_iter().any(has_shuffle)
}

impl DisplayAs for BySpectrumExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(aggregate) = self.template.downcast_ref::<AggregateExec>() {
            return write!(f, "BySpectrumExec: {}", keys_and_aggregates(aggregate));
        }
        let schema = self.schema();
        let added: Vec<&str> =
            schema.fields()[self.input.schema().fields().len()..].iter().map(|field| field.name().as_str()).collect();
        write!(f, "BySpectrumExec: wdw=[{}]", added.join(", "))
    }
}

impl ExecutionPlan for BySpectrumExec {
    fn name(&self) -> &'static str {
        "BySpectrumExec"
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
        let Ok([input]) = <[Plan; 1]>::try_from(children) else { return internal_err!("it has one input") };
        Ok(Arc::new(Self::new(Arc::clone(&self.template), self.keys.clone(), input)))
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> EngineResult<SendableRecordBatchStream> {
        // DataFusion adds none, since a scan has all the partitions that it wants. A host's own rule might.
        if has_shuffle(&self.input) {
            let advice = "the plan shuffles the points of a spectrum apart; SET mzpeak.by_spectrum = false";
            return Err(Error::Usage(advice.to_owned()).into());
        }
        let reservation = MemoryConsumer::new(format!("BySpectrumExec[{partition}]")).register(context.memory_pool());
        let least_rows = context.session_config().batch_size().div_ceil(2);
        let slabs = Slabs::new(
            self.input.execute(partition, Arc::clone(&context))?,
            self.keys.clone(),
            least_rows,
            reservation,
        );
        let state = (slabs, Arc::clone(&self.template), self.keys.clone(), context);
        let results = stream::try_unfold(state, |(mut slabs, template, keys, context)| async {
            let Some(slab) = slabs.next().await? else { return Ok::<_, Error>(None) };
            let batches = match template.downcast_ref::<WindowAggExec>() {
                Some(window) => vec![work::add_windows(window, &keys, &slab, &slabs.starts(&slab)?)?],
                None => work::aggregate(&template, slab, Arc::clone(&context)).await?,
            };
            Ok(Some((stream::iter(batches).map(Ok::<_, Error>), (slabs, template, keys, context))))
        });
        let baseline = BaselineMetrics::new(&self.metrics, partition);
        let batches = results.try_flatten().inspect_ok(move |batch| baseline.record_output(batch.num_rows()));
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches.map_err(DataFusionError::from).fuse())))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.metrics.clone_inner())
    }
}
