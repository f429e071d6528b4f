//! The tables of a logical plan.

use std::sync::Arc;

use datafusion::catalog::TableProvider;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::datasource::source_as_provider;
use datafusion::logical_expr::LogicalPlan;

/// All that `plan` scans, in subqueries and views too.
pub(crate) fn tables_in(plan: &LogicalPlan) -> Vec<Arc<dyn TableProvider>> {
    let mut tables = Vec::new();
    let note = |step: &LogicalPlan| {
        if let LogicalPlan::TableScan(scan) = step {
            tables.extend(source_as_provider(&scan.source).into_iter().flat_map(tables_behind));
        }
        Ok(TreeNodeRecursion::Continue)
    };
    // The visitor never fails.
    let _ = plan.apply_with_subqueries(note);
    tables
}

/// `table` itself, unless it is a view.
pub(super) fn tables_behind(table: Arc<dyn TableProvider>) -> Vec<Arc<dyn TableProvider>> {
    let of_view = table.get_logical_plan().map(|plan| tables_in(&plan));
    of_view.unwrap_or_else(|| vec![table])
}
