//! Follows a column down a plan to the scan that it comes from.

use std::sync::Arc;

use datafusion::common::{JoinSide, JoinType};
use datafusion::datasource::source::DataSourceExec;
use datafusion::error::Result;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::execution_plan::{ChildrenPropertiesMode, ReplaceChildrenOptions};
use datafusion::physical_plan::filter::FilterExec;
use datafusion::physical_plan::joins::HashJoinExec;
use datafusion::physical_plan::joins::utils::build_join_schema;
use datafusion::physical_plan::projection::ProjectionExec;

use crate::archive::Attribute;
use crate::scan::{JoinWindows, Role, SignalSource};

type Plan = Arc<dyn ExecutionPlan>;

/// The child and its column that `column` is a copy of. It passes only operators that give the
/// same rows whether rows are dropped before or after them.
fn step(plan: &Plan, column: usize) -> Option<(usize, usize)> {
    if plan.fetch().is_some() {
        None
    } else if let Some(projection) = plan.downcast_ref::<ProjectionExec>() {
        Some((0, projection.expr()[column].expr.downcast_ref::<Column>()?.index()))
    } else if let Some(filter) = plan.downcast_ref::<FilterExec>() {
        Some((0, filter.projection().as_ref().map_or(column, |kept| kept[column])))
    } else {
        let join = plan.downcast_ref::<HashJoinExec>()?;
        let (_, sources) = build_join_schema(&join.left().schema(), &join.right().schema(), join.join_type());
        let source = &sources[join.projection.as_ref().map_or(column, |kept| kept[column])];
        matches!(join.join_type(), JoinType::Inner | JoinType::LeftSemi | JoinType::RightSemi)
            .then_some((usize::from(source.side == JoinSide::Right), source.index))
    }
}

/// What the column is in the scan that it comes from.
pub(super) fn role(plan: &Plan, column: usize) -> Option<Role> {
    let Some(scan) = plan.downcast_ref::<DataSourceExec>() else {
        return step(plan, column).and_then(|(child, column)| role(plan.children()[child], column));
    };
    match scan.data_source().downcast_ref::<SignalSource>() {
        Some(source) => Some(source.spec.columns[column].role),
        None => match plan.schema().field(column).name().as_str() {
            "run" => Some(Role::Run),
            name => [Attribute::PrecursorMz, Attribute::MsLevel, Attribute::Polarity]
                .into_iter()
                .find(|known| known.name() == name)
                .map(Role::Attribute),
        },
    }
}

/// The plan with `scan_windows` in the scan whose axis `column` is.
pub(super) fn hand_down(plan: &Plan, column: usize, scan_windows: &JoinWindows) -> Result<Plan> {
    if let Some(source) =
        plan.downcast_ref::<DataSourceExec>().and_then(|scan| scan.data_source().downcast_ref::<SignalSource>())
    {
        let mut source = source.clone();
        source.joined.push(scan_windows.clone());
        return Ok(DataSourceExec::from_data_source(source));
    }
    let Some((child, column)) = step(plan, column) else { return Ok(Arc::clone(plan)) };
    let mut children: Vec<Plan> = plan.children().into_iter().cloned().collect();
    children[child] = hand_down(&children[child], column, scan_windows)?;
    Arc::clone(plan).replace_children(children, ReplaceChildrenOptions::new(ChildrenPropertiesMode::Recompute))
}
