//! The rules that this crate adds to a session's planning.

pub(crate) mod by_spectrum;
mod by_spectrum_rule;
pub(crate) mod guard;
#[cfg(feature = "server")]
pub(crate) mod interruptible;
mod lineage;
pub(crate) mod reduce;
mod rules;
mod scan_input;
mod stretches;
mod template;
pub(crate) mod window_join;

use std::sync::Arc;

use datafusion::execution::{SessionState, SessionStateBuilder};

use self::rules::Rules;
use crate::base::error::Result;
use crate::base::sql::UsesOurParser;

/// What builds `state` anew with our rules beside its own. Those for our own scans are added even without `guards`.
pub(crate) fn with_rules(state: &mut SessionState, guards: bool) -> Result<SessionStateBuilder> {
    let mut rules = Rules {
        analyzer: state.analyzer().rules.clone(),
        logical: state.optimizers().to_vec(),
        physical: state.physical_optimizers().to_vec(),
    };
    if guards {
        guard::replace_functions(state)?;
        guard::install(&mut rules);
        if state.config().get_extension::<UsesOurParser>().is_none() {
            rules.analyzer.insert(0, Arc::new(guard::WarnOfLooseOperands));
        }
    }
    // First, so that the rules which choose join sides and partitioning see its result.
    rules.physical.insert(0, Arc::new(window_join::WindowJoinRule { takes_any_tables: guards }));
    rules.physical.insert(1, Arc::new(by_spectrum_rule::WorkBySpectrum));
    rules.physical.insert(2, Arc::new(reduce::LoosenScans));
    rules.physical.push(Arc::new(reduce::ReduceStretches));
    let mut builder =
        SessionStateBuilder::new_from_existing(state.clone()).with_session_id(state.session_id().to_owned());
    // The analyzer is changed in place, since it holds the host's function rewrites too.
    builder.analyzer().get_or_insert_default().rules = rules.analyzer;
    Ok(builder.with_optimizer_rules(rules.logical).with_physical_optimizer_rules(rules.physical))
}
