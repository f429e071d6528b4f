//! Where an operator's columns come from. Columns go by position: after a join, names repeat.

use std::sync::Arc;

use datafusion::common::{JoinSide, JoinType};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr_common::physical_expr::is_volatile;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::aggregates::AggregateExec;
use datafusion::physical_plan::buffer::BufferExec;
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use datafusion::physical_plan::coop::CooperativeExec;
use datafusion::physical_plan::filter::FilterExec;
use datafusion::physical_plan::joins::HashJoinExec;
use datafusion::physical_plan::joins::utils::build_join_schema;
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::sorts::sort::SortExec;
use datafusion::physical_plan::union::UnionExec;

use super::by_spectrum::BySpectrumExec;
use super::window_join::WindowJoinExec;

type Plan = Arc<dyn ExecutionPlan>;

/// The expression on the columns of one `child` that gives the output `column` of `plan`.
///
/// It is given only if dropping the child's rows by its value drops just the output rows that
/// have that value, so that a filter may go below the operator. Unknown operators give none.
pub(super) fn source_in_child(plan: &Plan, child: usize, column: usize) -> Option<Arc<dyn PhysicalExpr>> {
    if plan.fetch().is_some() {
        return None;
    }
    let source = if let Some(projection) = plan.downcast_ref::<ProjectionExec>() {
        Arc::clone(&projection.expr()[column].expr)
    } else if let Some(aggregate) = plan.downcast_ref::<AggregateExec>() {
        group_key(aggregate, column)?
    } else if let Some(by_spectrum) = plan.downcast_ref::<BySpectrumExec>() {
        group_key(by_spectrum.template.downcast_ref::<AggregateExec>()?, column)?
    } else {
        let position = position_in_child(plan, child, column)?;
        Arc::new(Column::new(plan.children()[child].schema().field(position).name(), position))
    };
    (!is_volatile(&source)).then_some(source)
}

fn group_key(aggregate: &AggregateExec, column: usize) -> Option<Arc<dyn PhysicalExpr>> {
    let groups = aggregate.group_expr();
    if groups.has_grouping_set() || aggregate.limit_options().is_some() {
        return None;
    }
    groups.expr().get(column).map(|(key, _)| Arc::clone(key))
}

fn position_in_child(plan: &Plan, child: usize, column: usize) -> Option<usize> {
    if let Some(filter) = plan.downcast_ref::<FilterExec>() {
        return Some(filter.projection().as_ref().map_or(column, |kept| kept[column]));
    }
    if let Some(join) = plan.downcast_ref::<HashJoinExec>() {
        return position_in_side(join, if child == 0 { JoinSide::Left } else { JoinSide::Right }, column);
    }
    if let Some(WindowJoinExec { join, .. }) = plan.downcast_ref() {
        return if child == 0 { join.column_of_targets(column) } else { join.column_of_points(column) };
    }
    let keeps_columns = plan.is::<RepartitionExec>()
        || plan.is::<CoalescePartitionsExec>()
        || plan.is::<CooperativeExec>()
        || plan.is::<BufferExec>()
        || plan.is::<SortExec>()
        || plan.is::<UnionExec>();
    keeps_columns.then_some(column)
}

fn position_in_side(join: &HashJoinExec, side: JoinSide, column: usize) -> Option<usize> {
    // A row that is dropped from the padded side of an outer join would come back as NULLs.
    let is_padded = matches!(
        (join.join_type(), side),
        (JoinType::Full, _) | (JoinType::Left, JoinSide::Right) | (JoinType::Right, JoinSide::Left)
    );
    let (_, sources) = build_join_schema(&join.left().schema(), &join.right().schema(), join.join_type());
    let source = &sources[join.projection.as_ref().map_or(column, |kept| kept[column])];
    (source.side == side && !is_padded).then_some(source.index)
}
