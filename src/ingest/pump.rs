//! Feeds a run to a writer on all cores. One thread goes through the file, any thread parses and encodes a portion of
//! it, and the parcels are written in their order. The archive is the same whatever the number of threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::writer::{ArchiveWriter, PARCEL_WEIGHT, Parcel, ParcelBuilder, Refusal, WriteOptions};
use crate::base::error::{Error, Result};
use crate::base::workers::{InOrder, Workers};
use crate::format::{Item, Notes, Portion, RunOutput, RunSink};

/// A portion that decodes to more than this weight is read in several jobs.
const MOST_JOB_WEIGHT: usize = 1 << 20;
/// While this weight for each thread waits to be written, only the job that is due goes on.
const MOST_WAITING_WEIGHT: usize = 4 << 20;

/// Why a run was not converted.
#[derive(Clone)]
pub(super) enum Failure {
    OfInput(Error),
    OfOutput(Error),
}

/// What a job has made.
struct Piece {
    parcel: Parcel,
    weight: usize,
    notes: Notes,
    sequel: Sequel,
}

/// What comes after the records of a piece.
enum Sequel {
    Nothing,
    Rest(Box<dyn Portion>),
    Refused(Box<Refusal>),
    Unreadable(Error),
}

/// What the jobs of one run share.
struct Shared {
    options: WriteOptions,
    /// The weight of all that is in memory and not yet written.
    waiting: AtomicUsize,
    most_waiting: usize,
}

impl Shared {
    fn is_crowded(&self) -> bool {
        self.waiting.load(Ordering::Relaxed) > self.most_waiting
    }

    fn read(&self, mut portion: Box<dyn Portion>, is_due: bool) -> Result<Piece> {
        let mut parcel = ParcelBuilder::new(&self.options);
        let mut notes = Notes::default();
        let mut refusal = None;
        let may_begin = is_due || !self.is_crowded();
        let sequel = loop {
            if !may_begin || parcel.weight() >= MOST_JOB_WEIGHT {
                break Sequel::Rest(portion);
            }
            let mut add = |item: Item| {
                parcel.add(item).map_err(|refused| {
                    refusal = Some(refused);
                    Error::Cancelled
                })
            };
            let mut out = RunOutput::new(&mut add);
            let has_more = portion.read_next(&mut out);
            notes.absorb(out.notes);
            match has_more {
                Ok(true) => {}
                Ok(false) => break Sequel::Nothing,
                Err(error) => break refusal.map_or(Sequel::Unreadable(error), Sequel::Refused),
            }
        };
        self.waiting.fetch_add(parcel.weight(), Ordering::Relaxed);
        Ok(Piece { weight: parcel.weight(), parcel: parcel.finish()?, notes, sequel })
    }

    /// `weight` is that of `items`, and counts as waiting already.
    fn encode(&self, items: Vec<Item>, weight: usize) -> Result<Piece> {
        let mut parcel = ParcelBuilder::new(&self.options);
        let refusal = items.into_iter().try_for_each(|item| parcel.add(item)).err();
        let sequel = refusal.map_or(Sequel::Nothing, Sequel::Refused);
        Ok(Piece { parcel: parcel.finish()?, weight, notes: Notes::default(), sequel })
    }
}

/// The sink that a reader is given.
pub(super) struct Pump<'a> {
    writer: &'a mut ArchiveWriter,
    workers: &'a Workers,
    /// Is told of each parcel, and may stop the work.
    watch: &'a dyn Fn(&ArchiveWriter) -> Result,
    shared: Arc<Shared>,
    /// Records that the reader has parsed itself, and their weight.
    gathered: Vec<Item>,
    gathered_weight: usize,
    pieces: InOrder<Piece>,
    notes: Notes,
    /// The reader would tell it as its own, at the place that it has reached.
    failure: Option<Failure>,
}

impl<'a> Pump<'a> {
    pub(super) fn new(
        writer: &'a mut ArchiveWriter,
        workers: &'a Workers,
        watch: &'a dyn Fn(&ArchiveWriter) -> Result,
    ) -> Self {
        let threads = workers.threads().min(16);
        let options = writer.options().clone();
        let shared = Shared { options, waiting: AtomicUsize::new(0), most_waiting: threads * MOST_WAITING_WEIGHT };
        // The others need this many jobs to go on with while the reader's thread writes a row group.
        let pieces = InOrder::new(if threads == 1 { 0 } else { 12 + 2 * threads });
        let (gathered, notes) = Default::default();
        Self {
            writer,
            workers,
            watch,
            shared: Arc::new(shared),
            gathered,
            gathered_weight: 0,
            pieces,
            notes,
            failure: None,
        }
    }

    /// Runs `read`. Of several faults, the one that is first in the file is told.
    pub(super) fn run<T>(mut self, read: impl FnOnce(&mut dyn RunSink) -> Result<T>) -> Result<T, Failure> {
        let outcome = read(&mut self);
        let caught_up = self.catch_up();
        match self.failure {
            Some(failure) => Err(failure),
            None => caught_up.and(outcome).map_err(Failure::OfInput),
        }
    }

    fn hand_on_gathered(&mut self) {
        if self.gathered.is_empty() {
            return;
        }
        let (items, weight) = (std::mem::take(&mut self.gathered), std::mem::take(&mut self.gathered_weight));
        let shared = Arc::clone(&self.shared);
        shared.waiting.fetch_add(weight, Ordering::Relaxed);
        self.pieces.push(self.workers.spawn(move || shared.encode(items, weight)));
    }

    /// Writes the pieces that are due, or else all.
    fn advance(&mut self, takes_all: bool) -> Result {
        if self.failure.is_none() {
            self.failure = self.write_pieces(takes_all).err();
        }
        match &self.failure {
            Some(Failure::OfInput(error) | Failure::OfOutput(error)) => Err(error.clone()),
            None => Ok(()),
        }
    }

    fn write_pieces(&mut self, takes_all: bool) -> Result<(), Failure> {
        loop {
            let next = if takes_all || self.shared.is_crowded() { self.pieces.next() } else { self.pieces.next_due() };
            let Some(piece) = next.map_err(Failure::OfInput)? else { return Ok(()) };
            self.writer.write_parcel(piece.parcel).map_err(|error| match error.cause() {
                Error::Store(_) => Failure::OfOutput(error.cause().clone()),
                _ => Failure::OfInput(error),
            })?;
            self.shared.waiting.fetch_sub(piece.weight, Ordering::Relaxed);
            self.notes.absorb(piece.notes);
            match piece.sequel {
                Sequel::Nothing => {}
                Sequel::Rest(portion) => {
                    let shared = Arc::clone(&self.shared);
                    self.pieces.push_front(self.workers.spawn(move || shared.read(portion, true)));
                }
                Sequel::Refused(refusal) => return Err(Failure::OfInput(self.writer.explain(*refusal))),
                Sequel::Unreadable(error) => return Err(Failure::OfInput(error)),
            }
            (self.watch)(self.writer).map_err(Failure::OfInput)?;
        }
    }
}

impl RunSink for Pump<'_> {
    fn take(&mut self, item: Item) -> Result {
        self.gathered_weight += item.weight();
        self.gathered.push(item);
        if self.gathered_weight < PARCEL_WEIGHT {
            return Ok(());
        }
        self.hand_on_gathered();
        self.advance(false)
    }

    fn defer(&mut self, portion: Box<dyn Portion>) -> Result<Option<Box<dyn Portion>>> {
        self.hand_on_gathered();
        let shared = Arc::clone(&self.shared);
        self.pieces.push(self.workers.spawn(move || shared.read(portion, false)));
        self.advance(false).map(|()| None)
    }

    fn catch_up(&mut self) -> Result<Notes> {
        self.hand_on_gathered();
        self.advance(true).map(|()| std::mem::take(&mut self.notes))
    }
}
