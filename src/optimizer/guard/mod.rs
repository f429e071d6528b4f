//! Guards against faults of DataFusion 55 that give wrong rows.
//!
//! Each file names its upstream issues, where there are any, and has tests in `tests/it/guards.rs` or
//! `tests/slt/guards.slt` that fail without it. After an upgrade, take a guard out of [`install`];
//! if its tests still pass, delete it.

mod aggregate;
mod dynamic_filters;
mod filters;
mod guarded;
mod long_chains;
mod loose_operands;
mod nested_loop;
mod null_keys;
mod offsets;
mod repeated_rows;
mod rewrite;
mod scan_filters;
mod simplifier;
mod sorting;
mod subquery;

use std::sync::Arc;

pub(super) use aggregate::{original, replace_functions};
pub(crate) use dynamic_filters::DynamicFilters;
pub(super) use loose_operands::WarnOfLooseOperands;
pub(crate) use nested_loop::NestedLoopsInMemory;

use self::guarded::{Guard, Guarded};
use self::scan_filters::ScanFilters;
use super::rules::Rules;

pub(super) fn install(rules: &mut Rules) {
    rules.analyzer.insert(0, Arc::new(long_chains::BalanceLongChains));
    rules.analyzer.push(Arc::new(aggregate::SoundAggregates));
    rules.analyzer.push(Arc::new(subquery::SoundSubqueries));
    rules.analyzer.push(Arc::new(simplifier::HideFromSimplifier));
    rules.analyzer.push(Arc::new(repeated_rows::RepeatedRows));
    rules.analyzer.push(Arc::new(offsets::BoundOffsets));
    guard_logical_rules(rules);
    guard_physical_rules(rules);
}

fn guard_logical_rules(rules: &mut Rules) {
    // Moving the fields of structs towards the scans mistakes a computed column for its input of the same name, and
    // works out `random()` twice (apache/datafusion#25414, #25446 and #24678). Our scans read structs whole.
    rules.logical.retain(|rule| !matches!(rule.name(), "extract_leaf_expressions" | "push_down_leaf_projections"));
    for rule in &mut rules.logical {
        let guard: Guard = match rule.name() {
            "extract_equijoin_predicate" => null_keys::extract_keys,
            "eliminate_cross_join" => null_keys::regroup_joins,
            "push_down_filter" => filters::push_down,
            "decorrelate_predicate_subquery" | "scalar_subquery_to_join" | "decorrelate_lateral_join" => {
                subquery::explain_failure
            }
            _ => continue,
        };
        *rule = Arc::new(Guarded { rule: Arc::clone(rule), guard });
    }
}

fn guard_physical_rules(rules: &mut Rules) {
    rules.physical.insert(0, Arc::new(sorting::KeepSorts));
    // Top-k aggregation drops groups that a window function or a renamed key above still needs, and
    // misorders NaN (apache/datafusion#25066, #26445 and #24932).
    rules.physical.retain(|rule| rule.name() != "LimitAggregation");
    for rule in &mut rules.physical {
        match rule.name() {
            ScanFilters::REPLACES => *rule = Arc::new(ScanFilters(Arc::clone(rule))),
            DynamicFilters::REPLACES => *rule = Arc::new(DynamicFilters { is_scan: |_| false }),
            _ => {}
        }
    }
    rules.physical.push(Arc::new(NestedLoopsInMemory));
}
