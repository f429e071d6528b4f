//! Keeps nested-loop joins from spilling, so that they give the right rows or a memory error.
//!
//! One that runs out of memory executes its left input a second time without a reset, and then
//! doubles or drops rows (apache/datafusion#24745, #24675 and #24677). It does so only where it
//! may write temporary files, so it is run without a disk. Its inputs get the disk back.

use std::fmt;
use std::sync::Arc;

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode, TreeNodeRecursion};
use datafusion::error::Result;
use datafusion::execution::disk_manager::{DiskManagerBuilder, DiskManagerMode};
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::joins::NestedLoopJoinExec;
use datafusion::physical_plan::metrics::MetricsSet;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, InputDistributionRequirements, PlanProperties,
    replace_children_if_necessary,
};

type Plan = Arc<dyn ExecutionPlan>;
type Visitor<'a> = dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion> + 'a;

/// The rule. It comes last, since no other rule would know the joins afterwards.
#[derive(Debug)]
pub(crate) struct NestedLoopsInMemory;

impl NestedLoopsInMemory {
    pub(crate) const NAME: &str = "mzpeak_nested_loops_in_memory";

    /// Guards `plan` if it is a nested-loop join.
    pub(crate) fn guard(plan: Plan) -> Result<Plan> {
        if !plan.is::<NestedLoopJoinExec>() {
            return Ok(plan);
        }
        let inputs = plan.children().into_iter().cloned().collect();
        InMemoryJoinExec::around(plan, inputs)
    }
}

impl PhysicalOptimizerRule for NestedLoopsInMemory {
    fn optimize(&self, plan: Plan, _: &ConfigOptions) -> Result<Plan> {
        plan.transform_up(|plan| Self::guard(plan).map(Transformed::yes)).data()
    }

    fn name(&self) -> &'static str {
        Self::NAME
    }

    fn schema_check(&self) -> bool {
        true
    }
}

/// The query's own context, which waits in the configuration while the join runs without a disk.
struct ContextWithDisk(Arc<TaskContext>);

fn without_disk(context: Arc<TaskContext>) -> Result<TaskContext> {
    let mut runtime = RuntimeEnv::clone(&context.runtime_env());
    runtime.disk_manager = Arc::new(DiskManagerBuilder::default().with_mode(DiskManagerMode::Disabled).build()?);
    Ok(TaskContext::new(
        context.task_id(),
        context.session_id(),
        context.session_config().clone().with_extension(Arc::new(ContextWithDisk(Arc::clone(&context)))),
        context.scalar_functions().clone(),
        context.higher_order_functions().clone(),
        context.aggregate_functions().clone(),
        context.window_functions().clone(),
        Arc::new(runtime),
    ))
}

/// A nested-loop join that runs without a disk. To `EXPLAIN` it looks like the join itself.
#[derive(Debug)]
struct InMemoryJoinExec {
    /// Reads `inputs`, each through a [`WithDiskExec`].
    join: Plan,
    inputs: Vec<Plan>,
}

impl InMemoryJoinExec {
    fn around(join: Plan, inputs: Vec<Plan>) -> Result<Plan> {
        let with_disk = inputs.iter().map(|input| Arc::new(WithDiskExec(Arc::clone(input))) as Plan);
        let join = replace_children_if_necessary(join, with_disk.collect())?.reset_state()?;
        Ok(Arc::new(Self { join, inputs }))
    }
}

impl DisplayAs for InMemoryJoinExec {
    fn fmt_as(&self, style: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        self.join.fmt_as(style, f)
    }
}

impl ExecutionPlan for InMemoryJoinExec {
    fn name(&self) -> &str {
        self.join.name()
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        self.join.properties()
    }

    fn input_distribution_requirements(&self) -> InputDistributionRequirements {
        self.join.input_distribution_requirements()
    }

    fn children(&self) -> Vec<&Plan> {
        self.inputs.iter().collect()
    }

    fn apply_expressions(&self, visit: &mut Visitor) -> Result<TreeNodeRecursion> {
        self.join.apply_expressions(visit)
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> Result<Plan> {
        Self::around(Arc::clone(&self.join), children)
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        self.join.execute(partition, Arc::new(without_disk(context)?))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        self.join.metrics()
    }
}

/// An input of such a join, which may spill as usual.
#[derive(Debug)]
struct WithDiskExec(Plan);

impl DisplayAs for WithDiskExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl ExecutionPlan for WithDiskExec {
    fn name(&self) -> &'static str {
        "WithDiskExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        self.0.properties()
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.0]
    }

    fn apply_expressions(&self, _: &mut Visitor) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> Result<Plan> {
        Ok(children.into_iter().next().map_or(self, |input| Arc::new(Self(input))))
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let original = context.session_config().get_extension::<ContextWithDisk>();
        self.0.execute(partition, original.map_or(context, |original| Arc::clone(&original.0)))
    }
}
