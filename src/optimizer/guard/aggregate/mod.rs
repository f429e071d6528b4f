//! Mends DataFusion's aggregate functions, and the calls of them on which it would fail.

mod extremes;
mod mended;
mod moving;
mod ordering;

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::error::Result;
use datafusion::execution::{FunctionRegistry, SessionState};
use datafusion::logical_expr::{Expr, LogicalPlan, WindowFunctionDefinition};
use datafusion::optimizer::AnalyzerRule;

use self::mended::mended;
pub(crate) use self::mended::original;
use super::rewrite::{rewrite_expressions, rewrite_steps};

/// Puts the mended functions in the place of DataFusion's. A cluster's executors find them there by name.
pub(crate) fn replace_functions(state: &mut SessionState) -> Result<()> {
    // A function is listed under each of its aliases too.
    let functions = state.aggregate_functions().iter().filter(|(name, function)| *name == function.name());
    let replacements: Vec<_> = functions.filter_map(|(_, function)| mended(function)).collect();
    replacements.into_iter().try_for_each(|function| state.register_udaf(function).map(drop))
}

/// The rule. It also replaces the functions of plans that were built without SQL.
#[derive(Debug)]
pub(super) struct SoundAggregates;

impl AnalyzerRule for SoundAggregates {
    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        let is_call = |part: &Expr| matches!(part, Expr::AggregateFunction(_) | Expr::WindowFunction(_));
        rewrite_steps(plan, |step| {
            if !matches!(step, LogicalPlan::Aggregate(_) | LogicalPlan::Window(_)) {
                return Ok(Transformed::no(step));
            }
            rewrite_expressions(step, is_call, |expr| expr.transform_down(|part| Ok(mend_call(part))))
        })
    }

    fn name(&self) -> &'static str {
        "mzpeak_sound_aggregates"
    }
}

fn mend_call(mut expr: Expr) -> Transformed<Expr> {
    let mut is_changed = false;
    let function = match &mut expr {
        Expr::AggregateFunction(call) => {
            is_changed = ordering::drop_needless_keys(call);
            &mut call.func
        }
        Expr::WindowFunction(call) => match &mut call.fun {
            WindowFunctionDefinition::AggregateUDF(function) => function,
            WindowFunctionDefinition::WindowUDF(_) => return Transformed::no(expr),
        },
        _ => return Transformed::no(expr),
    };
    if let Some(replacement) = mended(function) {
        *function = replacement;
        is_changed = true;
    }
    Transformed::new_transformed(expr, is_changed)
}
