//! Refuses a `COPY` or an `INSERT` that would write over what it reads, or over an archive.

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::datasource::listing::ListingTableUrl;
use datafusion::datasource::source_as_provider;
use datafusion::error::Result as EngineResult;
use datafusion::logical_expr::{LogicalPlan, WriteOp};
use datafusion::optimizer::AnalyzerRule;

use super::files::{Inputs, location_of};
use crate::base::error::Result;
use crate::base::statement::StatementContext;

/// The rule. It sees a statement before any of its tables is optimized away.
#[derive(Debug)]
pub(crate) struct ProtectInputs(pub(crate) Inputs);

impl ProtectInputs {
    fn check(&self, statement: &LogicalPlan, settings: &ConfigOptions) -> Result {
        let inputs = || self.0.clone().for_statement(StatementContext::of(settings)).with_plan(statement);
        match statement {
            LogicalPlan::Copy(copy) => {
                let Some(output) = location_of(&ListingTableUrl::parse(&copy.output_url)?) else { return Ok(()) };
                inputs().block_on(async |inputs| inputs.protect_from(&output).await)
            }
            LogicalPlan::Dml(change) if matches!(change.op, WriteOp::Insert(_)) => {
                let Ok(table) = source_as_provider(&change.target) else { return Ok(()) };
                inputs().block_on(async |inputs| inputs.protect_from_insert(&table).await)
            }
            _ => Ok(()),
        }
    }
}

impl AnalyzerRule for ProtectInputs {
    fn analyze(&self, plan: LogicalPlan, settings: &ConfigOptions) -> EngineResult<LogicalPlan> {
        // A host may put steps above such a statement, as a preview does with its `LIMIT`.
        plan.apply(|step| Ok(self.check(step, settings).map(|()| TreeNodeRecursion::Continue)?))?;
        Ok(plan)
    }

    fn name(&self) -> &'static str {
        "mzpeak_protect_inputs"
    }
}
