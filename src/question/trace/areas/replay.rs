//! Goes through the runs again once they have agreed on their peaks, and measures those.

use std::collections::VecDeque;

use super::measure::Gauge;
use super::message::{Body, TraceState, take};
use super::relations::{PeakRow, Standards, flag_shared};
use super::spool::Spool;
use crate::base::error::Result;
use crate::method::align::{Consensus, RunCandidates};
use crate::question::trace::request::Request;

/// Each thread is given runs of about so many messages at a time.
const MESSAGES_OF_A_SHARE: usize = 4096;

/// A run whose messages are in a spool.
pub(super) struct SpooledRun {
    pub(super) name: String,
    /// Where the bodies of its messages begin, and how many there are.
    pub(super) bodies_at: u64,
    pub(super) messages: usize,
    /// Where the record of all its candidates is.
    pub(super) candidates_at: u64,
}

pub(super) struct Replay {
    /// Those that are still to be measured.
    pub(super) runs: VecDeque<SpooledRun>,
    pub(super) spool: Spool,
    pub(super) consensus: Consensus,
}

impl Replay {
    /// The rows of the next runs, each with its name. There are none after the last.
    pub(super) fn next_runs(
        &mut self,
        request: &Request,
        standards: &Standards,
        threads: usize,
    ) -> Result<Vec<(String, Vec<PeakRow>)>> {
        let shares: Vec<Vec<SpooledRun>> = std::iter::from_fn(|| self.next_share()).take(threads).collect();
        let of_share = |share: &Vec<SpooledRun>| -> Result<Vec<_>> {
            share.iter().map(|run| Ok((run.name.clone(), self.rows(run, request, standards)?))).collect()
        };
        let Some((first, others)) = shares.split_first() else { return Ok(Vec::new()) };
        std::thread::scope(|scope| {
            let helpers =
                others.iter().map(|share| std::thread::Builder::new().spawn_scoped(scope, move || of_share(share)));
            let helpers = helpers.collect::<Result<Vec<_>, _>>()?;
            let mut all = of_share(first)?;
            for helper in helpers {
                all.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
            }
            Ok(all)
        })
    }

    fn next_share(&mut self) -> Option<Vec<SpooledRun>> {
        let mut share = vec![self.runs.pop_front()?];
        let mut messages = share[0].messages;
        while let Some(run) = self.runs.pop_front_if(|run| messages + run.messages <= MESSAGES_OF_A_SHARE) {
            messages += run.messages;
            share.push(run);
        }
        Some(share)
    }

    fn rows(&self, run: &SpooledRun, request: &Request, standards: &Standards) -> Result<Vec<PeakRow>> {
        let candidates: RunCandidates = take(self.spool.records_from(run.candidates_at).next_record()?)?.0;
        let picks = self.consensus.picks(&candidates);
        let mut bodies = self.spool.records_from(run.bodies_at);
        let mut times = Vec::new();
        let mut rows = Vec::with_capacity(run.messages);
        for _ in 0..run.messages {
            let (group, traces) = match take(bodies.next_record()?)?.0 {
                Body::Group { group, traces } => (group as usize, traces),
                Body::Times(of_channels) => {
                    times = of_channels;
                    continue;
                }
            };
            for (key, state) in traces {
                let measured = match state {
                    TraceState::Measured(measured) => measured,
                    TraceState::Open(curve, peaks) => {
                        Gauge::new(request, key.target, &curve.unpacked(&times)?).picked(&picks[group], &peaks)
                    }
                };
                rows.push(PeakRow { key, measured, ratio: None });
            }
        }
        rows.sort_by_key(|row| row.key.target);
        flag_shared(request, &mut rows);
        standards.add_ratios(request, &mut rows);
        Ok(rows)
    }
}
