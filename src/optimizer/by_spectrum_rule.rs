//! Recognizes the windows and aggregates that never span two spectra.

use std::sync::Arc;

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::error::Result;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr::window::WindowExpr;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::aggregates::{AggregateExec, AggregateMode};
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::windows::{BoundedWindowAggExec, WindowAggExec};

use super::by_spectrum::{BySpectrumExec, is_sendable_window};
use super::reduce::Reducer;
use super::scan_input::{depends_only_on, scan_below, scan_column, with_scan_changed};
use super::template::over_nothing;
use crate::base::settings::MzPeakOptions;
use crate::scan::Role;

type Plan = Arc<dyn ExecutionPlan>;

/// Puts a [`BySpectrumExec`] in their place. It comes before the rules that would sort and shuffle for them.
#[derive(Debug)]
pub(super) struct WorkBySpectrum;

impl PhysicalOptimizerRule for WorkBySpectrum {
    fn optimize(&self, plan: Plan, config: &ConfigOptions) -> Result<Plan> {
        if !MzPeakOptions::of(config).by_spectrum {
            return Ok(plan);
        }
        let rewrite = |plan: Plan| {
            let Some(Found { template, keys, input }) = as_window(&plan)?.or(as_aggregate(&plan)?) else {
                return Ok(Transformed::no(plan));
            };
            if template.schema() != plan.schema() {
                return Ok(Transformed::no(plan));
            }
            let input = with_scan_changed(&input, &|spec| spec.keeps_spectra_whole = true)?;
            Ok(Transformed::yes(Arc::new(BySpectrumExec::new(template, keys, input)) as Plan))
        };
        plan.transform_up(rewrite).data()
    }

    fn name(&self) -> &'static str {
        "mzpeak_by_spectrum"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

/// The parts of a [`BySpectrumExec`].
struct Found {
    template: Plan,
    keys: Vec<usize>,
    input: Plan,
}

/// The columns among `keys` that tell the spectra of `input` apart, if there are such.
fn spectrum_keys(input: &Plan, keys: &[Arc<dyn PhysicalExpr>]) -> Option<Vec<usize>> {
    let scan = scan_below(input)?;
    let with_role = |role: Role| {
        let key = keys.iter().find(|key| scan_column(input, key).is_some_and(|column| column.role == role))?;
        Some(key.downcast_ref::<Column>()?.index())
    };
    let index = with_role(Role::Index)?;
    // A narrow window leaves few points, and may be read from an m/z index, which has them in no useful order.
    if scan.spec.predicate.axis.is_narrow() || scan.planner.reads_study_index() {
        return None;
    }
    match with_role(Role::Run) {
        Some(run) => Some(vec![run, index]),
        None => (scan.spec.runs.len() == 1).then(|| vec![index]),
    }
}

fn as_window(plan: &Plan) -> Result<Option<Found>> {
    let functions = plan.downcast_ref::<WindowAggExec>().map(WindowAggExec::window_expr);
    let functions = functions.or(plan.downcast_ref::<BoundedWindowAggExec>().map(BoundedWindowAggExec::window_expr));
    let Some(functions @ [first, ..]) = functions else { return Ok(None) };
    let input = plan.children()[0];
    let is_alike = |function: &Arc<dyn WindowExpr>| {
        function.partition_by() == first.partition_by()
            && function.order_by() == first.order_by()
            && is_sendable_window(function)
    };
    let Some(keys) = spectrum_keys(input, first.partition_by()).filter(|_| functions.iter().all(is_alike)) else {
        return Ok(None);
    };
    let template = WindowAggExec::try_new(functions.to_vec(), Arc::new(EmptyExec::new(input.schema())), false)?;
    Ok(Some(Found { template: Arc::new(template), keys, input: Arc::clone(input) }))
}

/// DataFusion plans an aggregate as a partial one below a final one.
fn as_aggregate(plan: &Plan) -> Result<Option<Found>> {
    let is_final =
        |aggregate: &&AggregateExec| matches!(aggregate.mode(), AggregateMode::Final | AggregateMode::FinalPartitioned);
    let partial = plan
        .downcast_ref::<AggregateExec>()
        .filter(is_final)
        .and_then(|last| last.input().downcast_ref::<AggregateExec>());
    let Some(partial) = partial.filter(|partial| *partial.mode() == AggregateMode::Partial) else { return Ok(None) };
    let input = partial.input();
    let groups = partial.group_expr().input_exprs();
    // A few numbers for each spectrum are better left to `reduce`, which needs no whole spectra.
    let is_small = groups.iter().all(|key| depends_only_on(input, key, Role::is_per_spectrum))
        && partial.aggr_expr().iter().all(|function| Reducer::of(function).is_some());
    let Some(keys) = spectrum_keys(input, &groups).filter(|_| !is_small && !partial.group_expr().has_grouping_set())
    else {
        return Ok(None);
    };
    let template = Arc::new(over_nothing(partial, AggregateMode::Single)?);
    Ok(Some(Found { template, keys, input: Arc::clone(input) }))
}
