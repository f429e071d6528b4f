//! The m/z window join. A join that bounds `mz` by the other side would be a nested loop; here it
//! is one pass. The windows are collected, their union prunes the scan, and points find their
//! windows by sorted search.

mod exec;
mod matcher;
mod probe;
mod rule;
mod trace;

use std::sync::Arc;

use datafusion::execution::{SessionState, SessionStateBuilder};

#[cfg(feature = "distributed")]
pub(crate) use exec::{Bound, Keeps, WindowJoin, WindowJoinExec};

/// Puts the rule first, so that the rules which choose join sides and partitioning see its result.
pub(crate) fn register(state: &mut SessionState) {
    let mut rules = state.physical_optimizers().to_vec();
    rules.insert(0, Arc::new(rule::WindowJoinRule));
    let id = state.session_id().to_owned();
    *state = SessionStateBuilder::new_from_existing(state.clone())
        .with_session_id(id)
        .with_physical_optimizer_rules(rules)
        .build();
}
