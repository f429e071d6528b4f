//! The `ORDER BY` within a call of an aggregate.
//!
//! DataFusion hands the sort keys to a function as further arguments. Those that expect none panic, or count the
//! keys' NULLs as their own. The others panic on a key that is given twice, which it hands over only once.

use std::collections::HashSet;

use datafusion::logical_expr::expr::AggregateFunction;

use super::mended::{MOMENTS, is_built_in};

/// With [`MOMENTS`], the functions whose result does not depend on the order of rows.
const ORDERLESS: [&str; 13] = [
    "approx_distinct",
    "approx_median",
    "avg",
    "bit_and",
    "bit_or",
    "bit_xor",
    "bool_and",
    "bool_or",
    "count",
    "max",
    "median",
    "min",
    "sum",
];

/// Tells whether there were any.
pub(super) fn drop_needless_keys(call: &mut AggregateFunction) -> bool {
    let keys = &mut call.params.order_by;
    let count = keys.len();
    let name = call.func.name();
    if (ORDERLESS.contains(&name) || MOMENTS.contains(&name)) && is_built_in(&call.func) {
        keys.clear();
    }
    let mut seen = HashSet::new();
    keys.retain(|key| seen.insert(key.expr.clone()));
    keys.len() < count
}
