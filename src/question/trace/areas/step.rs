//! The step across runs that chooses and measures peaks.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::compute::concat_batches;
use datafusion::arrow::datatypes::SchemaRef;

use super::message::{Head, append, take};
use super::relations::{PeakRow, Standards};
use super::replay::{Replay, SpooledRun};
use super::rows::RunRows;
use super::spool::{self, Spool};
use crate::base::error::Result;
use crate::base::names::some_of;
use crate::method::align::{Consensus, RunCandidates, Voters};
use crate::question::across_runs::{AcrossRuns, Ending, Fold, Key};
use crate::question::trace::column::{ROW, TraceColumn};
use crate::question::trace::flags::{Flag, FlagCounts};
use crate::question::trace::output::Align;
use crate::question::trace::request::Request;
use crate::scan::Column;

/// Takes the messages of the runs, and gives the rows of `quantify`.
#[derive(Debug, Clone)]
pub(crate) struct ChoosePeaks {
    pub(crate) request: Arc<Request>,
    /// Those of its result.
    pub(crate) columns: Vec<Column>,
}

impl AcrossRuns for ChoosePeaks {
    fn name(&self) -> &'static str {
        "peaks"
    }

    fn schema(&self, _: SchemaRef) -> SchemaRef {
        Column::schema(&self.columns)
    }

    fn input_order(&self) -> &'static [Key] {
        &[Key::Ascending("run"), Key::Ascending(ROW)]
    }

    fn keeps_order(&self) -> bool {
        true
    }

    fn needs_all_runs(&self) -> bool {
        let groups = &self.request.groups;
        let has_choices = groups.expectations.len() < groups.of_target.len()
            || groups.expectations.iter().any(|own| own.time.is_some());
        self.request.weighs_evidence() && self.request.picking.align == Align::On && has_choices
    }

    fn begin(&self, threads: usize) -> Box<dyn Fold> {
        Box::new(Choosing {
            step: self.clone(),
            threads,
            waits_for_all: self.needs_all_runs(),
            standards: Standards::new(&self.request),
            current: None,
            heard: Heard::new(&self.request),
            replay: None,
            unseen_channels: self.request.manual.channels().map(str::to_owned).collect(),
            counts: FlagCounts::default(),
        })
    }
}

/// The runs that wait to be measured.
struct Heard {
    runs: VecDeque<SpooledRun>,
    spool: Spool,
    voters: Voters,
}

impl Heard {
    fn new(request: &Request) -> Self {
        Self { runs: VecDeque::new(), spool: Spool::default(), voters: Voters::new(request.groups.expectations.len()) }
    }
}

struct Choosing {
    step: ChoosePeaks,
    threads: usize,
    waits_for_all: bool,
    standards: Standards,
    /// The run whose messages are coming.
    current: Option<(SpooledRun, RunCandidates)>,
    heard: Heard,
    /// Of the runs that have agreed.
    replay: Option<Replay>,
    /// Those that the user's bounds name, and that no row with such bounds has had so far.
    unseen_channels: BTreeSet<String>,
    counts: FlagCounts,
}

impl Choosing {
    fn end_run(&mut self) -> Result {
        let Some((run, candidates)) = self.current.take() else { return Ok(()) };
        self.heard.runs.push_back(SpooledRun { candidates_at: self.heard.spool.position(), ..run });
        self.heard.spool.push(&append(&candidates, Vec::new())?)?;
        self.heard.voters.add(candidates);
        Ok(())
    }

    /// The next rows of the runs that have been heard. They agree when their first are asked for.
    fn next_rows(&mut self) -> Result<Vec<RecordBatch>> {
        let request = &*self.step.request;
        if !self.heard.runs.is_empty() {
            let Heard { runs, mut spool, voters } = std::mem::replace(&mut self.heard, Heard::new(request));
            spool.flush()?;
            self.replay =
                Some(Replay { runs, spool, consensus: Consensus::of_study(&request.groups.expectations, voters) });
        }
        let Some(replay) = &mut self.replay else { return Ok(Vec::new()) };
        let mut batches = Vec::new();
        for (run, rows) in replay.next_runs(request, &self.standards, self.threads)? {
            for row in &rows {
                self.counts.add(row.measured.flags);
                if row.measured.flags.has(Flag::Manual) {
                    self.unseen_channels.remove(&row.key.channel);
                }
            }
            batches.push(RunRows { request, run: &run, rows: &rows }.batch(&self.step.columns)?);
        }
        Ok(batches)
    }
}

fn in_one(batches: &[RecordBatch]) -> Result<Option<RecordBatch>> {
    Ok(batches.first().map(|first| concat_batches(first.schema_ref(), batches)).transpose()?)
}

impl Fold for Choosing {
    fn add(&mut self, batch: RecordBatch) -> Result<Option<RecordBatch>> {
        let names = batch[TraceColumn::Run.name()].as_string::<i32>();
        let messages = batch[&TraceColumn::Message.hidden_name()].as_binary::<i32>();
        let mut ready = Vec::new();
        for (name, message) in names.iter().flatten().zip(messages.iter().flatten()) {
            if self.current.as_ref().is_some_and(|(run, _)| run.name != name) {
                self.end_run()?;
                if !self.waits_for_all {
                    ready.extend(self.next_rows()?);
                }
            }
            let (run, candidates) = self.current.get_or_insert_with(|| {
                let run = SpooledRun {
                    name: name.to_owned(),
                    bodies_at: self.heard.spool.position(),
                    messages: 0,
                    candidates_at: 0,
                };
                (run, RunCandidates::default())
            });
            let (head, body): (Head, _) = take(message)?;
            candidates.add(head.group, &head.candidates);
            run.messages += 1;
            self.heard.spool.push(body)?;
        }
        in_one(&ready)
    }

    fn held_rows(&mut self) -> Result<Option<RecordBatch>> {
        self.end_run()?;
        in_one(&self.next_rows()?)
    }

    fn memory(&self) -> usize {
        let of_run =
            |(run, candidates): &(SpooledRun, RunCandidates)| candidates.memory() + run.messages * size_of::<PeakRow>();
        let in_spool = spool::IN_MEMORY.min(self.heard.spool.position() as usize);
        self.heard.voters.memory() + self.current.as_ref().map_or(0, of_run) + in_spool
    }

    fn finish(self: Box<Self>) -> Result<Ending> {
        let mut warnings = Vec::from_iter(self.standards.warning(&self.step.request));
        if !self.unseen_channels.is_empty() {
            let labels = some_of(self.unseen_channels.iter().map(String::as_str));
            warnings.push(format!("bounds are given for a channel that their target was not traced in: {labels}"));
        }
        Ok(Ending { rows: None, warnings, summary: Some(self.counts.line()) })
    }
}
