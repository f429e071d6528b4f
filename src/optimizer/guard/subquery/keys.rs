//! Makes the columns by which a subquery is joined to the query around it safe to lift.
//!
//! DataFusion adds them to each step on the way up, and finds them again by their bare names. So it takes one for
//! another of the same name, and loses them at an alias. It also groups by them, which for
//! `CAST(b.time AS INT) = a.minute` gives several rows where one is due.

use std::sync::Arc;

use datafusion::common::Column;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode, TreeNodeRecursion};
use datafusion::error::Result;
use datafusion::logical_expr::utils::{conjunction, split_conjunction, split_conjunction_owned};
use datafusion::logical_expr::{BinaryExpr, Expr, LogicalPlan, LogicalPlanBuilder, Operator, Subquery, col};

use super::parts::is_correlated;
use crate::optimizer::guard::rewrite::columns_of;

pub(super) fn make_liftable(subquery: Subquery) -> Result<Subquery> {
    let plan = Arc::unwrap_or_clone(subquery.subquery).transform_up(without_alias).data()?;
    let mut keys = Keys { passed_columns: Vec::new(), is_grouped: false, count: 0 };
    plan.apply(|step| {
        if !is_correlated(step) {
            return Ok(TreeNodeRecursion::Jump);
        }
        keys.passed_columns.extend(step.schema().columns());
        keys.is_grouped |= matches!(step, LogicalPlan::Aggregate(_) | LogicalPlan::Distinct(_));
        Ok(TreeNodeRecursion::Continue)
    })?;
    Ok(Subquery { subquery: Arc::new(plan.transform_up(|step| keys.name_in(step)).data()?), ..subquery })
}

/// An alias above a condition on the outer row, as a projection that renames each column.
fn without_alias(step: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let LogicalPlan::SubqueryAlias(alias) = &step else { return Ok(Transformed::no(step)) };
    if !is_correlated(&alias.input) || matches!(*alias.input, LogicalPlan::Subquery(_)) {
        return Ok(Transformed::no(step));
    }
    let columns = columns_of(&alias.input).into_iter().zip(alias.schema.iter());
    let renamed = columns.map(|(column, (table, field))| column.alias_qualified(table.cloned(), field.name()));
    LogicalPlanBuilder::new_from_arc(Arc::clone(&alias.input)).project(renamed)?.build().map(Transformed::yes)
}

/// Gives keys columns of their own, under names that nothing else has.
struct Keys {
    /// The columns of all steps that a key may be lifted through.
    passed_columns: Vec<Column>,
    is_grouped: bool,
    count: usize,
}

impl Keys {
    fn name_in(&mut self, step: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
        let LogicalPlan::Filter(filter) = &step else { return Ok(Transformed::no(step)) };
        let mut keys = Vec::new();
        let mut conditions = Vec::new();
        for mut condition in split_conjunction_owned(filter.predicate.clone()) {
            if condition.contains_outer() {
                let computed =
                    inner_side(&condition).filter(|key| self.is_grouped && key.try_as_col().is_none()).cloned();
                let name = |part: Expr| {
                    if computed.as_ref() != Some(&part) && !self.has_namesake(&part) {
                        return Ok(Transformed::no(part));
                    }
                    self.count += 1;
                    let name = format!("__key_{}", self.count);
                    keys.push(part.alias(&name));
                    Ok(Transformed::yes(col(name)))
                };
                condition = condition.transform_down(name).data()?;
            }
            conditions.push(condition);
        }
        let Some(condition) = conjunction(conditions).filter(|_| !keys.is_empty()) else {
            return Ok(Transformed::no(step));
        };
        let columns = columns_of(&filter.input);
        let with_keys =
            LogicalPlanBuilder::new_from_arc(Arc::clone(&filter.input)).project([columns.clone(), keys].concat())?;
        with_keys.filter(condition)?.project(columns)?.build().map(Transformed::yes)
    }

    fn has_namesake(&self, expr: &Expr) -> bool {
        let Expr::Column(column) = expr else { return false };
        self.passed_columns.iter().any(|other| other.name == column.name && other != column)
    }
}

/// The subquery's side of an equality with the query around it.
fn inner_side(condition: &Expr) -> Option<&Expr> {
    let Expr::BinaryExpr(BinaryExpr { left, op: Operator::Eq | Operator::IsNotDistinctFrom, right }) = condition else {
        return None;
    };
    let (inner, outer) = if left.contains_outer() { (right, left) } else { (left, right) };
    (inner.any_column_refs() && !inner.contains_outer() && !outer.any_column_refs()).then_some(inner)
}

/// Whether one row of the outer query may match several values of a key that `plan` does not give.
pub(super) fn matches_several_keys(plan: &LogicalPlan) -> bool {
    let is_loose = |condition: &Expr| {
        let is_given = condition.column_refs().into_iter().all(|column| plan.schema().has_column(column));
        condition.contains_outer() && !is_given && inner_side(condition).is_none()
    };
    let has_loose = |step: &LogicalPlan| {
        Ok(
            matches!(step, LogicalPlan::Filter(filter) if split_conjunction(&filter.predicate).into_iter().any(is_loose)),
        )
    };
    plan.exists(has_loose).unwrap_or(true)
}
