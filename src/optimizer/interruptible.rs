//! Lets a cancelled statement's joins end at once, and keeps a long join from holding up other tasks.
//!
//! DataFusion's tasks stop only where they yield, which is where they read their input. A join that makes billions of pairs
//! of one batch would go on for hours after its client has left.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{FieldRef, Schema};
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::error::Result;
use datafusion::logical_expr::ColumnarValue;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::coop::CooperativeExec;
use datafusion::physical_plan::joins::utils::JoinFilter;
use datafusion::physical_plan::joins::{CrossJoinExec, HashJoinExec, NestedLoopJoinExec, NestedLoopJoinExecBuilder};
use tokio::runtime::{Handle, RuntimeFlavor};

use super::guard::NestedLoopsInMemory;
use crate::base::error::Error;
use crate::base::statement::StatementContext;

type Plan = Arc<dyn ExecutionPlan>;

/// A handover wakes a thread, which costs about as much as one batch does.
const BATCHES_BETWEEN_HANDOVERS: usize = 256;

/// Adds the rule, as late as it can still see the joins.
pub(crate) fn make_joins_interruptible(rules: &mut Vec<Arc<dyn PhysicalOptimizerRule + Send + Sync>>) {
    let place = rules.iter().position(|rule| rule.name() == NestedLoopsInMemory::NAME).unwrap_or(rules.len());
    rules.insert(place, Arc::new(InterruptibleJoins));
}

#[derive(Debug)]
struct InterruptibleJoins;

impl PhysicalOptimizerRule for InterruptibleJoins {
    fn optimize(&self, plan: Plan, settings: &ConfigOptions) -> Result<Plan> {
        let statement = StatementContext::of(settings);
        plan.transform_up(|plan| interruptible(plan, &statement)).data()
    }

    fn name(&self) -> &'static str {
        "mzpeak_interruptible_joins"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

/// A join with a condition may give nothing for long, so that checks. Any other yields as it gives its rows.
fn interruptible(plan: Plan, statement: &StatementContext) -> Result<Transformed<Plan>> {
    let checking = |filter: &JoinFilter| {
        let condition = UnlessCancelled::new(filter.expression(), statement);
        Some(JoinFilter::new(Arc::new(condition), filter.column_indices().to_vec(), Arc::clone(filter.schema())))
    };
    if let Some(join) = plan.downcast_ref::<HashJoinExec>()
        && let Some(filter) = join.filter()
    {
        return join.builder().with_filter(checking(filter)).build_exec().map(Transformed::yes);
    }
    if let Some(join) = plan.downcast_ref::<NestedLoopJoinExec>()
        && let Some(filter) = join.filter()
    {
        let join = NestedLoopJoinExecBuilder::from(join).with_filter(checking(filter)).build()?;
        return Ok(Transformed::yes(Arc::new(join)));
    }
    if plan.is::<HashJoinExec>() || plan.is::<NestedLoopJoinExec>() || plan.is::<CrossJoinExec>() {
        return Ok(Transformed::yes(Arc::new(CooperativeExec::new(plan))));
    }
    Ok(Transformed::no(plan))
}

#[derive(Debug)]
struct UnlessCancelled {
    condition: Arc<dyn PhysicalExpr>,
    statement: StatementContext,
    batches: AtomicUsize,
}

impl UnlessCancelled {
    fn new(condition: &Arc<dyn PhysicalExpr>, statement: &StatementContext) -> Self {
        Self { condition: Arc::clone(condition), statement: statement.clone(), batches: AtomicUsize::new(0) }
    }

    /// Tokio keeps the task that a worker woke last, and those that yielded on it, where no idle worker can take them. They
    /// may be another client's, and would wait for the end of the join, unless the worker is handed to another thread.
    fn is_handover_due(&self) -> bool {
        let batches = self.batches.fetch_add(1, Ordering::Relaxed) + 1;
        batches.is_multiple_of(BATCHES_BETWEEN_HANDOVERS)
            && Handle::try_current().is_ok_and(|runtime| runtime.runtime_flavor() == RuntimeFlavor::MultiThread)
    }
}

impl PartialEq for UnlessCancelled {
    fn eq(&self, other: &Self) -> bool {
        self.condition.eq(&other.condition)
    }
}

impl Eq for UnlessCancelled {}

impl Hash for UnlessCancelled {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.condition.hash(state);
    }
}

impl fmt::Display for UnlessCancelled {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.condition.fmt(f)
    }
}

impl PhysicalExpr for UnlessCancelled {
    fn return_field(&self, schema: &Schema) -> Result<FieldRef> {
        self.condition.return_field(schema)
    }

    fn evaluate(&self, batch: &RecordBatch) -> Result<ColumnarValue> {
        if self.statement.is_cancelled() {
            return Err(Error::Cancelled.into());
        }
        if self.is_handover_due() {
            return tokio::task::block_in_place(|| self.condition.evaluate(batch));
        }
        self.condition.evaluate(batch)
    }

    fn children(&self) -> Vec<&Arc<dyn PhysicalExpr>> {
        vec![&self.condition]
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Arc<dyn PhysicalExpr>>) -> Result<Arc<dyn PhysicalExpr>> {
        Ok(Arc::new(Self::new(&children[0], &self.statement)))
    }

    fn fmt_sql(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.condition.fmt_sql(f)
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, Instant};

    use datafusion::physical_expr::expressions::lit;

    use super::*;

    #[test]
    fn a_task_behind_an_endless_join_gets_to_run() {
        let condition = UnlessCancelled::new(&lit(false), &StatementContext::of(&ConfigOptions::new()));
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).build().unwrap();
        let join = runtime.spawn(async move {
            let behind = tokio::spawn(async {});
            let (batch, began) = (RecordBatch::new_empty(Arc::new(Schema::empty())), Instant::now());
            while !behind.is_finished() && began.elapsed() < Duration::from_secs(30) {
                condition.evaluate(&batch).unwrap();
            }
            behind.is_finished()
        });
        assert!(runtime.block_on(join).unwrap());
    }
}
