//! One of DataFusion's logical rules, applied only as far as it is sound.

use std::sync::Arc;

use datafusion::common::tree_node::Transformed;
use datafusion::error::Result;
use datafusion::logical_expr::LogicalPlan;
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};

/// Applies a rule to a plan, or to the part of it for which the rule is sound.
pub(super) type Guard = fn(&dyn OptimizerRule, LogicalPlan, &dyn OptimizerConfig) -> Result<Transformed<LogicalPlan>>;

/// To the optimizer it looks like the rule itself.
#[derive(Debug)]
pub(super) struct Guarded {
    pub(super) rule: Arc<dyn OptimizerRule + Send + Sync>,
    pub(super) guard: Guard,
}

impl OptimizerRule for Guarded {
    fn name(&self) -> &str {
        self.rule.name()
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        self.rule.apply_order()
    }

    fn rewrite(&self, plan: LogicalPlan, config: &dyn OptimizerConfig) -> Result<Transformed<LogicalPlan>> {
        (self.guard)(&*self.rule, plan, config)
    }
}
