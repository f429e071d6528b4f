//! Steps for which DataFusion miscounts how often a row occurs.

use std::sync::Arc;

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::Transformed;
use datafusion::common::{Column, JoinType, NullEquality};
use datafusion::error::Result;
use datafusion::functions_window::expr_fn::row_number;
use datafusion::logical_expr::{Expr, ExprFunctionExt, Join, LogicalPlan, LogicalPlanBuilder, Unnest, col, try_cast};
use datafusion::optimizer::AnalyzerRule;

use super::rewrite::{columns_of, rewrite_steps};

/// The rule.
#[derive(Debug)]
pub(super) struct RepeatedRows;

impl AnalyzerRule for RepeatedRows {
    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        rewrite_steps(plan, |step| match step {
            LogicalPlan::Join(join) if is_multiset_operation(&join) => pair_copies(join).map(Transformed::yes),
            LogicalPlan::Unnest(unnest) if !unnest.input.schema().functional_dependencies().is_empty() => {
                forget_keys(unnest).map(Transformed::yes)
            }
            other => Ok(Transformed::no(other)),
        })
    }

    fn name(&self) -> &'static str {
        "mzpeak_repeated_rows"
    }
}

/// `EXCEPT ALL` or `INTERSECT ALL`, which DataFusion plans as a plain anti or semi join.
fn is_multiset_operation(join: &Join) -> bool {
    matches!(join.join_type, JoinType::LeftAnti | JoinType::LeftSemi)
        && join.null_equality == NullEquality::NullEqualsNull
        && join.on.len() == join.left.schema().fields().len()
        && !matches!(*join.left, LogicalPlan::Distinct(_))
}

/// Numbers the copies of each row on both sides, so that one copy cancels or keeps just one.
fn pair_copies(join: Join) -> Result<LogicalPlan> {
    const LEFT: &str = "__left_copy";
    const RIGHT: &str = "__right_copy";
    let numbered = |plan: &Arc<LogicalPlan>, name: &str| {
        let number = row_number().partition_by(columns_of(plan)).build()?.alias(name);
        LogicalPlanBuilder::new_from_arc(Arc::clone(plan)).window([number])?.build().map(Arc::new)
    };
    let mut keys = join.on;
    keys.push((col(LEFT), col(RIGHT)));
    let paired = Join::try_new(
        numbered(&join.left, LEFT)?,
        numbered(&join.right, RIGHT)?,
        keys,
        join.filter,
        join.join_type,
        join.join_constraint,
        join.null_equality,
        join.null_aware,
    )?;
    LogicalPlanBuilder::new(LogicalPlan::Join(paired)).project(columns_of(&join.left))?.build()
}

/// DataFusion takes a unique key to stay unique after `unnest` has repeated its rows
/// (apache/datafusion#25892). It does not follow a key through a cast.
fn forget_keys(unnest: Unnest) -> Result<LogicalPlan> {
    let schema = unnest.input.schema();
    let mut columns = Vec::new();
    for (at, (qualifier, field)) in schema.iter().enumerate() {
        let column = Expr::Column(Column::from((qualifier, field)));
        if schema.functional_dependencies().iter().any(|key| key.source_indices.contains(&at)) {
            columns.push(try_cast(column, field.data_type().clone()).alias_qualified(qualifier.cloned(), field.name()));
        } else {
            columns.push(column);
        }
    }
    let input = LogicalPlanBuilder::new_from_arc(Arc::clone(&unnest.input)).project(columns)?;
    input.unnest_columns_with_options(unnest.exec_columns, unnest.options)?.build()
}
