//! Lets a cancelled statement's joins end at once.
//!
//! DataFusion's tasks stop only where they yield, which is where they read their input. A join that makes billions of pairs
//! of one batch would go on for hours after its client has left.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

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

use super::guard::NestedLoopsInMemory;
use crate::base::error::Error;
use crate::base::statement::StatementContext;

type Plan = Arc<dyn ExecutionPlan>;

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
        let condition = UnlessCancelled { condition: Arc::clone(filter.expression()), statement: statement.clone() };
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
        if self.statement.is_cancelled() { Err(Error::Cancelled.into()) } else { self.condition.evaluate(batch) }
    }

    fn children(&self) -> Vec<&Arc<dyn PhysicalExpr>> {
        vec![&self.condition]
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Arc<dyn PhysicalExpr>>) -> Result<Arc<dyn PhysicalExpr>> {
        Ok(Arc::new(Self { condition: Arc::clone(&children[0]), statement: self.statement.clone() }))
    }

    fn fmt_sql(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.condition.fmt_sql(f)
    }
}
