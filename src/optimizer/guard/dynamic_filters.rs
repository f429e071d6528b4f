//! Hands the filters that joins, top-k sorts, `min` and `max` fill in at run time down to the scans.
//!
//! This takes the place of DataFusion's own rule, which is unsound in three ways:
//!
//! - It moves a filter by column name, so that one on `a.spectrum_index` can land on
//!   `b.spectrum_index` (apache/datafusion#25244 and #25296). Here columns go by position.
//! - The filter of several aggregates leaves out those of expressions (#24816) and those whose
//!   bound is still NULL (#25147). Here only a lone `min` or `max` has one.
//! - A filter keeps its bound from one round of a recursive query to the next (#26056). Here the
//!   recursive part makes none.

use std::sync::Arc;

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::error::Result;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::aggregates::AggregateExec;
use datafusion::physical_plan::filter_pushdown::{
    ChildFilterPushdownResult, ChildPushdownResult, FilterPushdownPhase, PushedDownPredicate,
};
use datafusion::physical_plan::joins::HashJoinExec;
use datafusion::physical_plan::recursive_query::RecursiveQueryExec;
use datafusion::physical_plan::{ExecutionPlan, replace_children_if_necessary};

use crate::optimizer::lineage::source_in_child;

type Plan = Arc<dyn ExecutionPlan>;
type Filter = Arc<dyn PhysicalExpr>;

/// The rule that hands dynamic filters down.
#[derive(Debug)]
pub(crate) struct DynamicFilters {
    /// Whether an operator is a scan although it has inputs, as on a cluster.
    pub(crate) is_scan: fn(&Plan) -> bool,
}

impl DynamicFilters {
    /// The name of DataFusion's rule.
    pub(super) const REPLACES: &str = "FilterPushdown(Post)";

    /// `filters` come from above, and refer to the output of `plan`.
    fn push_down(&self, plan: Plan, filters: Vec<Filter>, config: &ConfigOptions) -> Result<Plan> {
        if plan.children().is_empty() || (self.is_scan)(&plan) {
            return offer(plan, filters, config);
        }
        let own = own_filters(&plan, config)?;
        let mut children = Vec::new();
        for (at, child) in plan.children().into_iter().enumerate() {
            let is_repeated = at == 1 && plan.is::<RecursiveQueryExec>();
            if is_repeated {
                children.push(Arc::clone(child));
                continue;
            }
            let mut for_child = own[at].clone();
            for filter in &filters {
                for_child.extend(translate(filter, &plan, at)?);
            }
            children.push(self.push_down(Arc::clone(child), for_child, config)?);
        }
        let plan = replace_children_if_necessary(plan, children)?;
        // A join keeps its filter, and so fills it in, only once it is told that it was handed down.
        let handed_down = |filters: Vec<Filter>| filters.into_iter().map(PushedDownPredicate::unsupported).collect();
        let result = ChildPushdownResult {
            parent_filters: Vec::new(),
            self_filters: own.into_iter().map(handed_down).collect(),
        };
        let told = plan.handle_child_pushdown_result(FilterPushdownPhase::Post, result, config)?;
        Ok(told.updated_node.unwrap_or(plan))
    }
}

impl PhysicalOptimizerRule for DynamicFilters {
    fn optimize(&self, plan: Plan, config: &ConfigOptions) -> Result<Plan> {
        self.push_down(plan, Vec::new(), config)
    }

    fn name(&self) -> &'static str {
        "mzpeak_dynamic_filters"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

/// The sound filters that `plan` itself makes, for each of its children.
fn own_filters(plan: &Plan, config: &ConfigOptions) -> Result<Vec<Vec<Filter>>> {
    let has_several_aggregates =
        plan.downcast_ref::<AggregateExec>().is_some_and(|aggregate| aggregate.aggr_expr().len() > 1);
    // `NOT IN` must see the NULLs of its probe side.
    let is_null_aware = plan.downcast_ref::<HashJoinExec>().is_some_and(|join| join.null_aware);
    if has_several_aggregates || is_null_aware {
        return Ok(vec![Vec::new(); plan.children().len()]);
    }
    Ok(plan.gather_filters_for_pushdown(FilterPushdownPhase::Post, Vec::new(), config)?.self_filters())
}

/// `filter` on the columns of one child of `plan`, if all of its columns come from there.
fn translate(filter: &Filter, plan: &Plan, child: usize) -> Result<Option<Filter>> {
    let mut is_whole = true;
    let mut has_columns = false;
    let translated = Arc::clone(filter).transform_up(|expr| {
        let Some(column) = expr.downcast_ref::<Column>() else { return Ok(Transformed::no(expr)) };
        has_columns = true;
        match source_in_child(plan, child, column.index()) {
            Some(source) => Ok(Transformed::yes(source)),
            None => {
                is_whole = false;
                Ok(Transformed::no(expr))
            }
        }
    })?;
    Ok((is_whole && has_columns).then_some(translated.data))
}

/// Lets a scan prune by `filters`. Whoever made them still applies them.
fn offer(scan: Plan, filters: Vec<Filter>, config: &ConfigOptions) -> Result<Plan> {
    if filters.is_empty() {
        return Ok(scan);
    }
    let offered = filters.into_iter().map(|filter| ChildFilterPushdownResult { filter, child_results: Vec::new() });
    let result = ChildPushdownResult { parent_filters: offered.collect(), self_filters: Vec::new() };
    Ok(scan.handle_child_pushdown_result(FilterPushdownPhase::Post, result, config)?.updated_node.unwrap_or(scan))
}
