//! The encoded result between a query's job and its connection.

use std::collections::VecDeque;

use tokio::sync::watch;

/// A part of a result, in the form that its protocol sends.
pub(in crate::server) trait Piece: Send + Sync + 'static {
    fn size(&self) -> usize;
}

pub(super) struct Pipe<T> {
    state: watch::Sender<State<T>>,
    /// The bytes from which it is full.
    capacity: usize,
}

struct State<T> {
    pieces: VecDeque<T>,
    bytes: usize,
    stage: Stage,
    /// Whether the client has been told anything, so that the job cannot begin again.
    is_committed: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Open,
    /// The whole result has been put in.
    Closed,
    /// The query has ended. What was in the pipe is gone, which must never look like the result's end.
    Abandoned,
}

impl<T: Piece> Pipe<T> {
    pub(super) fn new(capacity: usize) -> Self {
        let state = State { pieces: VecDeque::new(), bytes: 0, stage: Stage::Open, is_committed: false };
        Self { state: watch::Sender::new(state), capacity }
    }

    async fn until(&self, holds: impl Fn(&State<T>) -> bool) {
        // It has the sender itself, so the channel stays open.
        let _ = self.state.subscribe().wait_for(holds).await;
    }

    pub(super) fn push(&self, piece: T) {
        self.state.send_modify(|state| {
            if state.stage == Stage::Open {
                state.bytes += piece.size();
                state.pieces.push_back(piece);
            }
        });
    }

    pub(super) fn is_full(&self) -> bool {
        self.state.borrow().bytes >= self.capacity
    }

    pub(super) async fn half_empty(&self) {
        self.until(|state| state.bytes <= self.capacity / 2).await;
    }

    pub(super) fn close(&self) {
        self.state.send_modify(|state| {
            if state.stage == Stage::Open {
                state.stage = Stage::Closed;
            }
        });
    }

    pub(super) fn abandon(&self) {
        self.state
            .send_modify(|state| (state.pieces, state.bytes, state.stage) = (VecDeque::new(), 0, Stage::Abandoned));
    }

    /// Empties it for another attempt, unless that is too late.
    pub(super) fn take_back(&self) -> bool {
        self.state.send_if_modified(|state| {
            if !state.is_committed {
                (state.pieces, state.bytes) = (VecDeque::new(), 0);
            }
            !state.is_committed
        })
    }

    pub(super) async fn full_or_closed(&self) {
        self.until(|state| state.bytes >= self.capacity || state.stage == Stage::Closed).await;
    }

    /// Waits for a first piece, or for the end. Gives the size of the result, if all of it is there.
    pub(super) async fn commit(&self) -> Option<usize> {
        let has_begun = |state: &State<T>| !state.pieces.is_empty() || state.stage == Stage::Closed;
        loop {
            self.until(has_begun).await;
            let mut whole_size = None;
            let committed = self.state.send_if_modified(|state| {
                whole_size = (state.stage == Stage::Closed).then_some(state.bytes);
                state.is_committed = has_begun(state);
                state.is_committed
            });
            if committed {
                return whole_size;
            }
        }
    }

    pub(super) fn peek<R>(&self, look: impl FnOnce(&T) -> Option<R>) -> Option<R> {
        self.state.borrow().pieces.front().and_then(look)
    }

    /// Whether the whole result has been taken out.
    pub(super) fn is_finished(&self) -> bool {
        let state = self.state.borrow();
        state.stage == Stage::Closed && state.pieces.is_empty()
    }

    /// `None` if there is none any more, for whatever cause.
    pub(super) async fn pop(&self) -> Option<T> {
        self.until(|state| !state.pieces.is_empty() || state.stage != Stage::Open).await;
        let mut piece = None;
        self.state.send_modify(|state| {
            piece = state.pieces.pop_front();
            state.bytes -= piece.as_ref().map_or(0, Piece::size);
        });
        piece
    }
}
