//! Recognizes the aggregates that can be reduced, and what they let their scans do.

use std::sync::Arc;

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::error::Result;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::aggregates::{AggregateExec, AggregateMode};
use datafusion::physical_plan::{ExecutionPlan, InputOrderMode, replace_children_if_necessary};

use super::exec::ReduceExec;
use super::reducer::Reducer;
use crate::archive::Attribute;
use crate::base::settings::MzPeakOptions;
use crate::optimizer::scan_input::{depends_only_on, looks_at_points, scan_below, scan_column, with_scan_changed};
use crate::optimizer::template::over_nothing;
use crate::scan::{INTENSITY, Role, ScanSpec, SignalSource};

type Plan = Arc<dyn ExecutionPlan>;

/// `plan`, if it is a plain aggregate of the rows of a scan of points.
fn aggregate_of_points(plan: &Plan) -> Option<&AggregateExec> {
    let aggregate = plan.downcast_ref::<AggregateExec>()?;
    let is_plain = matches!(aggregate.mode(), AggregateMode::Partial | AggregateMode::Single)
        && !aggregate.group_expr().has_grouping_set()
        && aggregate.limit_options().is_none();
    (is_plain && scan_below(aggregate.input()).is_some()).then_some(aggregate)
}

/// Puts a [`ReduceExec`] in the place of each aggregate whose keys stay the same for many points. It comes last.
#[derive(Debug)]
pub(crate) struct ReduceStretches;

impl PhysicalOptimizerRule for ReduceStretches {
    fn optimize(&self, plan: Plan, config: &ConfigOptions) -> Result<Plan> {
        if !MzPeakOptions::of(config).reduce {
            return Ok(plan);
        }
        plan.transform_up(|plan| Ok(reduced(&plan)?.map_or(Transformed::no(plan), Transformed::yes))).data()
    }

    fn name(&self) -> &'static str {
        "mzpeak_reduce"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

fn reduced(plan: &Plan) -> Result<Option<Plan>> {
    let Some(aggregate) = aggregate_of_points(plan) else { return Ok(None) };
    let input = aggregate.input();
    let schema = input.schema();
    let keys = aggregate.group_expr().input_exprs();
    let is_coarse = |key| {
        depends_only_on(input, key, |role| role.is_per_spectrum() || role == Role::Axis)
            && scan_column(input, key).is_none_or(|column| column.role != Role::Axis)
            && key.data_type(&schema).is_ok_and(|ty| !ty.is_nested())
    };
    let is_reducible = aggregate.aggr_expr().iter().all(|function| {
        let argument = function.expressions().first().and_then(|argument| argument.data_type(&schema).ok());
        Reducer::of(function)
            .zip(argument)
            .is_some_and(|(reducer, ty)| reducer == Reducer::Count || ty == *function.field().data_type())
    });
    // Operators above may rely on the order that an ordered aggregate keeps.
    let keeps_order =
        *aggregate.input_order_mode() != InputOrderMode::Linear && plan.properties().output_ordering().is_some();
    if keys.is_empty() || !keys.iter().all(is_coarse) || !is_reducible || keeps_order {
        return Ok(None);
    }
    let steady = keys.iter().map(|key| depends_only_on(input, key, Role::is_per_spectrum)).collect();
    let template = over_nothing(aggregate, AggregateMode::Partial)?;
    let reduce = Arc::new(ReduceExec::new(Arc::new(template), steady, Arc::clone(input)));
    if *aggregate.mode() == AggregateMode::Partial {
        return Ok(Some(reduce));
    }
    let functions = aggregate.aggr_expr().to_vec();
    let no_filters = vec![None; functions.len()];
    let keys = aggregate.group_expr().as_final();
    let last =
        AggregateExec::try_new(AggregateMode::Final, keys, functions, no_filters, reduce, aggregate.input_schema())?;
    Ok((last.schema() == plan.schema()).then(|| Arc::new(last) as Plan))
}

/// Tells a scan what its aggregate cannot see: the flanks, or the order of the points.
#[derive(Debug)]
pub(crate) struct LoosenScans;

impl PhysicalOptimizerRule for LoosenScans {
    fn optimize(&self, plan: Plan, config: &ConfigOptions) -> Result<Plan> {
        let options = MzPeakOptions::of(config);
        let rewrite = |plan: Plan| {
            let Some(aggregate) = aggregate_of_points(&plan) else { return Ok(Transformed::no(plan)) };
            let may_omit_flanks = options.reduce && is_blind_to_flanks(aggregate);
            let is_summed_up = options.use_index && sums_up_whole_spectra(aggregate);
            if !(may_omit_flanks || is_summed_up) {
                return Ok(Transformed::no(plan));
            }
            let loosen =
                |spec: &mut ScanSpec| (spec.may_omit_flanks, spec.is_summed_up) = (may_omit_flanks, is_summed_up);
            let input = with_scan_changed(aggregate.input(), &loosen)?;
            replace_children_if_necessary(plan, vec![input]).map(Transformed::yes)
        };
        plan.transform_up(rewrite).data()
    }

    fn name(&self) -> &'static str {
        "mzpeak_loosen_scans"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

/// Whether it reads all m/z, and has no groups that a study index would scatter.
fn sums_up_whole_spectra(aggregate: &AggregateExec) -> bool {
    let input = aggregate.input();
    let is_wide = |role: Role| {
        role.is_per_run() || matches!(role, Role::Axis | Role::Attribute(Attribute::MsLevel | Attribute::Polarity))
    };
    let is_indexed = |scan: &SignalSource| scan.spec.runs.iter().any(|run| run.cataloged.is_some());
    scan_below(input).is_some_and(|scan| scan.spec.predicate.axis.is_all() && is_indexed(scan))
        && aggregate.aggr_expr().iter().all(|function| Reducer::of(function).is_some())
        && aggregate.group_expr().input_exprs().iter().all(|key| depends_only_on(input, key, is_wide))
}

/// Whether it makes only sums and maxima of intensity by spectrum or by run. A flank is a zero beside a stored point of
/// the same spectrum, so it changes neither.
fn is_blind_to_flanks(aggregate: &AggregateExec) -> bool {
    let input = aggregate.input();
    let is_sum_or_max = aggregate.aggr_expr().iter().all(|function| {
        let column = function.expressions().first().and_then(|argument| scan_column(input, argument));
        matches!(Reducer::of(function), Some(Reducer::Sum | Reducer::Max))
            && column.is_some_and(|column| column.role == Role::Array && column.stored_name == INTENSITY)
    });
    let keys = aggregate.group_expr().input_exprs();
    let mut conditions = keys.iter().chain(aggregate.filter_expr().iter().flatten());
    let reads_all = scan_below(input).is_some_and(|scan| scan.spec.predicate.axis.is_all());
    reads_all
        && is_sum_or_max
        && !looks_at_points(input)
        && conditions.all(|expr| depends_only_on(input, expr, Role::is_per_spectrum))
}
