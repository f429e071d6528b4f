//! The step across runs that chooses and measures peaks.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::compute::concat_batches;
use datafusion::arrow::datatypes::SchemaRef;

use super::measure::Gauge;
use super::message::{Body, Head, TraceState, append, take};
use super::relations::{PeakRow, Standards, flag_shared};
use super::rows::RunRows;
use super::spool::{self, Spool, SpoolReader};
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

    fn begin(&self) -> Box<dyn Fold> {
        Box::new(Choosing {
            waits_for_all: self.needs_all_runs(),
            heard: Heard::new(&self.request),
            current: None,
            replay: None,
            measuring: Measuring {
                standards: Standards::new(&self.request),
                unseen_channels: self.request.manual.channels().map(str::to_owned).collect(),
                counts: FlagCounts::default(),
                step: self.clone(),
            },
        })
    }
}

/// The run whose messages are coming.
struct CurrentRun {
    name: String,
    messages: usize,
    candidates: RunCandidates,
}

/// The runs that wait to be measured.
struct Heard {
    /// The name of each, and the number of its messages.
    runs: VecDeque<(String, usize)>,
    /// A record for each run, and one for each message.
    candidates: Spool,
    bodies: Spool,
    voters: Voters,
}

/// The same, once they have agreed.
struct Replay {
    runs: VecDeque<(String, usize)>,
    candidates: SpoolReader,
    bodies: SpoolReader,
    consensus: Consensus,
}

impl Heard {
    fn new(request: &Request) -> Self {
        let voters = Voters::new(request.groups.expectations.len());
        Self { runs: VecDeque::new(), candidates: Spool::default(), bodies: Spool::default(), voters }
    }

    fn into_replay(self, request: &Request) -> Result<Replay> {
        Ok(Replay {
            runs: self.runs,
            candidates: self.candidates.into_reader()?,
            bodies: self.bodies.into_reader()?,
            consensus: Consensus::of_study(&request.groups.expectations, self.voters),
        })
    }
}

struct Choosing {
    waits_for_all: bool,
    heard: Heard,
    current: Option<CurrentRun>,
    /// Once the input has ended.
    replay: Option<Replay>,
    measuring: Measuring,
}

impl Choosing {
    fn end_run(&mut self) -> Result {
        let Some(CurrentRun { name, messages, candidates }) = self.current.take() else { return Ok(()) };
        self.heard.candidates.push(&append(&candidates, Vec::new())?)?;
        self.heard.runs.push_back((name, messages));
        self.heard.voters.add(candidates);
        Ok(())
    }

    /// Of the runs that have been heard.
    fn replay(&mut self) -> Result<Replay> {
        let request = &self.measuring.step.request;
        std::mem::replace(&mut self.heard, Heard::new(request)).into_replay(request)
    }
}

impl Fold for Choosing {
    fn add(&mut self, batch: RecordBatch) -> Result<Option<RecordBatch>> {
        let runs = batch[TraceColumn::Run.name()].as_string::<i32>();
        let messages = batch[&TraceColumn::Message.hidden_name()].as_binary::<i32>();
        let mut ready = Vec::new();
        for (run, message) in runs.iter().flatten().zip(messages.iter().flatten()) {
            if self.current.as_ref().is_some_and(|current| current.name != run) {
                self.end_run()?;
                if !self.waits_for_all {
                    let mut replay = self.replay()?;
                    ready.extend(self.measuring.next_run(&mut replay)?);
                }
            }
            let begin = || CurrentRun { name: run.to_owned(), messages: 0, candidates: RunCandidates::default() };
            let current = self.current.get_or_insert_with(begin);
            let (head, body): (Head, _) = take(message)?;
            current.candidates.add(head.group, &head.candidates);
            current.messages += 1;
            self.heard.bodies.push(body)?;
        }
        Ok(ready.first().map(|first| concat_batches(first.schema_ref(), &ready)).transpose()?)
    }

    fn held_rows(&mut self) -> Result<Option<RecordBatch>> {
        self.end_run()?;
        let replay = match self.replay.take() {
            Some(replay) => replay,
            None => self.replay()?,
        };
        self.measuring.next_run(self.replay.insert(replay))
    }

    fn memory(&self) -> usize {
        let of_run =
            self.current.as_ref().map_or(0, |run| run.candidates.memory() + run.messages * size_of::<PeakRow>());
        self.heard.voters.memory() + of_run + spool::IN_MEMORY
    }

    fn finish(self: Box<Self>) -> Result<Ending> {
        let Measuring { step, standards, unseen_channels, counts } = self.measuring;
        let mut warnings = Vec::from_iter(standards.warning(&step.request));
        if !unseen_channels.is_empty() {
            let labels = some_of(unseen_channels.iter().map(String::as_str));
            warnings.push(format!("no target that has bounds for such a channel was traced in it: {labels}"));
        }
        Ok(Ending { rows: None, warnings, summary: Some(counts.line()) })
    }
}

struct Measuring {
    step: ChoosePeaks,
    standards: Standards,
    /// Those that the user's bounds name, and that no row with such bounds has had so far.
    unseen_channels: BTreeSet<String>,
    counts: FlagCounts,
}

impl Measuring {
    fn next_run(&mut self, replay: &mut Replay) -> Result<Option<RecordBatch>> {
        let Some((run, messages)) = replay.runs.pop_front() else { return Ok(None) };
        let request = &*self.step.request;
        let picks = replay.consensus.picks(&take::<RunCandidates>(replay.candidates.next_record()?)?.0);
        let mut times = Vec::new();
        let mut rows = Vec::with_capacity(messages);
        for _ in 0..messages {
            let (group, traces) = match take(replay.bodies.next_record()?)?.0 {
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
                        let (target, is_drawn) = (&request.targets[key.target], request.draws(key.target));
                        Gauge { target, curve: &curve.unpacked(&times)?, peaks: &peaks, is_drawn }.picked(&picks[group])
                    }
                };
                rows.push(PeakRow { key, measured, ratio: None });
            }
        }
        rows.sort_by_key(|row| row.key.target);
        flag_shared(request, &mut rows);
        self.standards.add_ratios(request, &mut rows);
        for row in &rows {
            self.counts.add(row.measured.flags);
            if row.measured.flags.has(Flag::Manual) {
                self.unseen_channels.remove(&row.key.channel);
            }
        }
        RunRows { request, run: &run, rows: &rows }.batch(&self.step.columns).map(Some)
    }
}
