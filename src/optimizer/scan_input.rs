//! The scan of points that an operator reads through nothing but filters and projections.

use std::sync::Arc;

use datafusion::datasource::source::DataSourceExec;
use datafusion::error::Result;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr::utils::collect_columns;
use datafusion::physical_expr_common::physical_expr::is_volatile;
use datafusion::physical_plan::coop::CooperativeExec;
use datafusion::physical_plan::filter::FilterExec;
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::{ExecutionPlan, replace_children_if_necessary};

use super::by_spectrum::BySpectrumExec;
use crate::scan::{Role, ScanSpec, SignalSource, View};

type Plan = Arc<dyn ExecutionPlan>;
type Expr = Arc<dyn PhysicalExpr>;

/// The input of `plan`, if `plan` keeps the rows of a spectrum together.
fn row_by_row_input(plan: &Plan) -> Option<&Plan> {
    let is_row_by_row = plan.is::<FilterExec>()
        || plan.is::<ProjectionExec>()
        || plan.is::<CooperativeExec>()
        || plan.downcast_ref::<BySpectrumExec>().is_some_and(BySpectrumExec::keeps_rows);
    (is_row_by_row && plan.fetch().is_none()).then(|| plan.children()[0])
}

pub(super) fn scan_below(plan: &Plan) -> Option<&SignalSource> {
    let Some(scan) = plan.downcast_ref::<DataSourceExec>() else { return scan_below(row_by_row_input(plan)?) };
    let source = scan.data_source().downcast_ref::<SignalSource>()?;
    matches!(source.spec.view, View::Points(_) | View::Peaks).then_some(source)
}

/// `plan` with a change to the scan below it.
pub(super) fn with_scan_changed(plan: &Plan, change: &dyn Fn(&mut ScanSpec)) -> Result<Plan> {
    match (row_by_row_input(plan), scan_below(plan)) {
        (Some(input), _) => replace_children_if_necessary(Arc::clone(plan), vec![with_scan_changed(input, change)?]),
        (None, Some(source)) => Ok(DataSourceExec::from_data_source(source.with_spec_changed(change))),
        (None, None) => Ok(Arc::clone(plan)),
    }
}

/// What gives one of the columns of `plan`, on the columns of its input.
fn source_of(plan: &Plan, input: &Plan, column: usize) -> Option<Expr> {
    if let Some(projection) = plan.downcast_ref::<ProjectionExec>() {
        return Some(Arc::clone(&projection.expr()[column].expr));
    }
    let kept = plan.downcast_ref::<FilterExec>().and_then(|filter| filter.projection().clone());
    let column = kept.map_or(column, |kept| kept[column]);
    Some(Arc::new(Column::new(input.schema().fields().get(column)?.name(), column)))
}

/// The column of the scan that `expr` is, unchanged.
pub(super) fn scan_column<'a>(plan: &'a Plan, expr: &Expr) -> Option<&'a crate::scan::Column> {
    let column = expr.downcast_ref::<Column>()?.index();
    match row_by_row_input(plan) {
        Some(input) => scan_column(input, &source_of(plan, input, column)?),
        None => scan_below(plan)?.spec.columns.get(column),
    }
}

/// Whether `expr` is worked out from nothing but columns of the scan whose roles pass `test`.
pub(super) fn depends_only_on(plan: &Plan, expr: &Expr, test: fn(Role) -> bool) -> bool {
    let passes = |column: &Column| match row_by_row_input(plan) {
        Some(input) => {
            source_of(plan, input, column.index()).is_some_and(|source| depends_only_on(input, &source, test))
        }
        None => scan_below(plan).is_some_and(|scan| test(scan.spec.columns[column.index()].role)),
    };
    !is_volatile(expr) && collect_columns(expr).iter().all(passes)
}

/// Whether anything between `plan` and its scan looks at a point but to copy it.
pub(super) fn looks_at_points(plan: &Plan) -> bool {
    let Some(input) = row_by_row_input(plan) else { return false };
    let is_harmless = |expr: &Expr| expr.is::<Column>() || depends_only_on(input, expr, Role::is_per_spectrum);
    let projection = plan.downcast_ref::<ProjectionExec>();
    !projection.is_some_and(|projection| projection.expr().iter().all(|column| is_harmless(&column.expr)))
        || looks_at_points(input)
}
