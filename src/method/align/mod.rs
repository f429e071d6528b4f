//! Chooses each peak group's peak, and the same one in every run. `docs/quantify.md` states the method.
//!
//! `landmarks` lays the runs over one another, each by its `drift`, and finds the peaks that they have in common. `choice`
//! gives each group one of those, in `order` where groups share a trace. `consensus` then finds it again in any run.

mod choice;
mod consensus;
mod drift;
mod evidence;
mod landmarks;
mod order;
#[cfg(test)]
mod tests;

pub(crate) use consensus::{Consensus, Pick};
pub(crate) use evidence::{Expectation, RunCandidates, Voters};
