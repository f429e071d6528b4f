//! Finds the question whose rows a result has, and carries further columns of it up to that result.

use std::any::Any;
use std::sync::Arc;

use datafusion::datasource::{provider_as_source, source_as_provider};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, Projection};

use crate::base::error::Result;
use crate::question::{Call, QuestionTable};

/// The one question of a plan whose rows reach its result unmerged.
pub(super) struct AskedQuestion {
    call: Arc<dyn Call>,
    /// Whether the result has all of them, in their order.
    pub(super) keeps_all_rows: bool,
}

/// Whether each row of `step` is a row of its input, with more or other columns.
fn hands_rows_on(step: &LogicalPlan) -> bool {
    use LogicalPlan::{Filter, Join, Limit, Projection, Sort, SubqueryAlias, Window};
    matches!(step, Projection(_) | SubqueryAlias(_) | Window(_) | Filter(_) | Sort(_) | Limit(_) | Join(_))
}

fn call_of(step: &LogicalPlan) -> Option<Arc<dyn Call>> {
    let LogicalPlan::TableScan(scan) = step else { return None };
    let table = source_as_provider(&scan.source).ok().filter(|_| scan.projection.is_none())?;
    table.downcast_ref::<QuestionTable>().map(|question| Arc::clone(&question.0))
}

fn questions(plan: &LogicalPlan) -> Vec<AskedQuestion> {
    if !hands_rows_on(plan) {
        return Vec::from_iter(call_of(plan).map(|call| AskedQuestion { call, keeps_all_rows: true }));
    }
    let keeps_all_rows = matches!(plan, LogicalPlan::Projection(_) | LogicalPlan::SubqueryAlias(_));
    let below = plan.inputs().into_iter().flat_map(questions);
    below.map(|asked| AskedQuestion { keeps_all_rows: asked.keeps_all_rows && keeps_all_rows, ..asked }).collect()
}

impl AskedQuestion {
    pub(super) fn within(plan: &LogicalPlan) -> Option<Self> {
        <[Self; 1]>::try_from(questions(plan)).ok().map(|[only]| only)
    }

    pub(super) fn call_as<T: Call>(&self) -> Option<&T> {
        (self.call.as_ref() as &dyn Any).downcast_ref()
    }

    /// `plan` with `longer` for this question, and ending in the columns that this lacks. `None` if they do not get
    /// there, as from the side of a join that only filters.
    pub(super) fn carried_through(&self, plan: &LogicalPlan, longer: Arc<dyn Call>) -> Result<Option<LogicalPlan>> {
        let added: Vec<&str> =
            longer.columns()[self.call.columns().len()..].iter().map(|column| column.name()).collect();
        let carrying = carry(plan, &longer, &added)?;
        let ends = carrying.schema().fields().iter().skip(plan.schema().fields().len());
        Ok(ends.map(|field| field.name().as_str()).eq(added).then_some(carrying))
    }
}

fn carry(plan: &LogicalPlan, longer: &Arc<dyn Call>, added: &[&str]) -> Result<LogicalPlan> {
    if questions(plan).is_empty() {
        return Ok(plan.clone());
    }
    Ok(match plan {
        LogicalPlan::TableScan(scan) => {
            let table = provider_as_source(Arc::new(QuestionTable(Arc::clone(longer))));
            LogicalPlanBuilder::scan(scan.table_name.clone(), table, None)?.build()?
        }
        LogicalPlan::Projection(projection) => {
            let input = carry(&projection.input, longer, added)?;
            let carried = input.schema().columns().into_iter().filter(|column| added.contains(&column.name()));
            let columns = projection.expr.iter().cloned().chain(carried.map(Expr::Column)).collect();
            LogicalPlan::Projection(Projection::try_new(columns, Arc::new(input))?)
        }
        _ => {
            let inputs = plan.inputs().into_iter().map(|input| carry(input, longer, added));
            plan.with_new_exprs(plan.expressions(), inputs.collect::<Result<_>>()?)?
        }
    })
}
