//! Guards against faults of DataFusion 55 that give wrong rows.
//!
//! Each file names its upstream issues, where there are any, and has tests in `tests/it/guards.rs` or
//! `tests/slt/guards.slt` that fail without it. After an upgrade, take a guard out of [`install`];
//! if its tests still pass, delete it.

mod dynamic_filters;
mod long_chains;
mod nested_loop;
mod null_keys;
mod repeated_rows;
mod rewrite;
mod simplifier;
mod sorting;
mod subquery;

use std::sync::Arc;

pub(crate) use dynamic_filters::DynamicFilters;
pub(crate) use nested_loop::NestedLoopsInMemory;

use super::rules::Rules;

pub(super) fn install(rules: &mut Rules) {
    rules.analyzer.insert(0, Arc::new(long_chains::BalanceLongChains));
    rules.analyzer.push(Arc::new(subquery::SoundSubqueries));
    rules.analyzer.push(Arc::new(simplifier::HideFromSimplifier));
    rules.analyzer.push(Arc::new(repeated_rows::RepeatedRows));
    rules.logical = std::mem::take(&mut rules.logical).into_iter().map(null_keys::guard).collect();
    rules.physical.insert(0, Arc::new(sorting::KeepSorts));
    // Top-k aggregation drops groups that a window function or a renamed key above still needs, and
    // misorders NaN (apache/datafusion#25066, #26445 and #24932).
    rules.physical.retain(|rule| rule.name() != "LimitAggregation");
    for rule in &mut rules.physical {
        if rule.name() == DynamicFilters::REPLACES {
            *rule = Arc::new(DynamicFilters { is_scan: |_| false });
        }
    }
    rules.physical.push(Arc::new(NestedLoopsInMemory));
}
