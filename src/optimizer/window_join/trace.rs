//! Follows columns down a plan to the scan that they come from.

use std::sync::Arc;

use datafusion::datasource::source::DataSourceExec;
use datafusion::error::Result;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::{CastExpr, Column};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::execution_plan::{ChildrenPropertiesMode, ReplaceChildrenOptions};

use crate::optimizer::lineage::source_in_child;
use crate::scan::{Role, SignalSource};
use crate::table::MetadataSource;

type Plan = Arc<dyn ExecutionPlan>;

/// The column of `input` whose values `expr` has. Text may change its type.
pub(super) fn copied_column(expr: &Arc<dyn PhysicalExpr>, input: &Plan) -> Option<usize> {
    match expr.downcast_ref::<CastExpr>() {
        Some(cast) => {
            let column = copied_column(cast.expr(), input)?;
            (cast.cast_type().is_string() && input.schema().field(column).data_type().is_string()).then_some(column)
        }
        None => expr.downcast_ref::<Column>().map(Column::index),
    }
}

/// The child and its column that `column` is a copy of. It passes only operators that give the
/// same rows whether rows are dropped before or after them.
fn step(plan: &Plan, column: usize) -> Option<(usize, usize)> {
    let children = plan.children();
    let in_child =
        |child: usize| Some((child, copied_column(&source_in_child(plan, child, column)?, children[child])?));
    (0..children.len()).find_map(in_child)
}

fn signal_source(plan: &Plan) -> Option<&SignalSource> {
    plan.downcast_ref::<DataSourceExec>()?.data_source().downcast_ref()
}

pub(super) fn reads_signal(plan: &Plan) -> bool {
    signal_source(plan).is_some() || plan.children().into_iter().any(reads_signal)
}

pub(super) fn reads_archives(plan: &Plan) -> bool {
    let source = plan.downcast_ref::<DataSourceExec>().map(DataSourceExec::data_source);
    source.is_some_and(|source| source.is::<SignalSource>() || source.is::<MetadataSource>())
        || plan.children().into_iter().any(reads_archives)
}

/// What the column is in the scan of signal that it comes from.
pub(super) fn role(plan: &Plan, column: usize) -> Option<Role> {
    match signal_source(plan) {
        Some(source) => Some(source.spec.columns[column].role),
        None => step(plan, column).and_then(|(child, column)| role(plan.children()[child], column)),
    }
}

/// The plan with a `change` to the scan that all of `columns` come from, if there is one.
pub(super) fn with_scan(plan: &Plan, columns: &[usize], change: &dyn Fn(&mut SignalSource)) -> Result<Plan> {
    if let Some(source) = signal_source(plan) {
        let mut source = source.clone();
        change(&mut source);
        return Ok(DataSourceExec::from_data_source(source));
    }
    let steps: Option<(Vec<usize>, Vec<usize>)> = columns.iter().map(|&column| step(plan, column)).collect();
    let Some((ways, columns)) = steps.filter(|(ways, _)| ways.iter().all(|child| *child == ways[0])) else {
        return Ok(Arc::clone(plan));
    };
    let mut children: Vec<Plan> = plan.children().into_iter().cloned().collect();
    children[ways[0]] = with_scan(&children[ways[0]], &columns, change)?;
    Arc::clone(plan).replace_children(children, ReplaceChildrenOptions::new(ChildrenPropertiesMode::Recompute))
}
