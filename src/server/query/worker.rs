//! Runs a query's job on a thread of its own.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};

use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::pipe::{Piece, Pipe};
use super::record::{Ending, Query};
use crate::base::error::{Error, Result};
use crate::engine::hosting::{Guest, Host};
use crate::server::failure::Kind;

/// How often a job is begun, if files keep being replaced under it.
const ATTEMPTS: usize = 3;

/// Where a job puts its result.
pub(in crate::server) struct Outbox<T> {
    query: Arc<Query>,
    pipe: Arc<Pipe<T>>,
    turns: Arc<Semaphore>,
    turn: Mutex<Option<OwnedSemaphorePermit>>,
}

impl<T: Piece> Outbox<T> {
    pub(super) fn new(query: Arc<Query>, pipe: Arc<Pipe<T>>, turns: Arc<Semaphore>) -> Self {
        Self { query, pipe, turns, turn: Mutex::default() }
    }

    pub(super) async fn take_turn(&self) {
        self.set_turn(Arc::clone(&self.turns).acquire_owned().await.ok());
    }

    fn set_turn(&self, turn: Option<OwnedSemaphorePermit>) {
        *self.turn.lock().unwrap_or_else(PoisonError::into_inner) = turn;
    }

    pub(in crate::server) fn count_rows(&self, rows: usize) {
        self.query.state().rows += rows as u64;
    }

    /// Blocks while the reader is behind, and lets another query run meanwhile. It is no future, since the writers of
    /// formats are none.
    pub(in crate::server) fn send(&self, piece: T) -> Result {
        if self.pipe.is_full() {
            tokio::task::block_in_place(|| Handle::current().block_on(self.wait_for_reader()))?;
        }
        self.query.state().unread_bytes += piece.size();
        self.pipe.push(piece);
        Ok(())
    }

    async fn wait_for_reader(&self) -> Result {
        self.set_turn(None);
        self.query.set_waits_for_reader(true);
        let resuming = async {
            self.pipe.half_empty().await;
            self.query.set_waits_for_reader(false);
            self.take_turn().await;
        };
        tokio::select! {
            biased;
            _ = self.query.ended() => Err(Error::Cancelled),
            () = resuming => Ok(()),
        }
    }

    /// Runs `job` with the tasks of `runtime`. If it succeeds, the query ends when its reader has all.
    pub(super) fn work(
        self: Arc<Self>,
        runtime: &Handle,
        host: &Host,
        job: impl AsyncFn(&Guest, &Arc<Self>) -> Result,
    ) -> Ending {
        let working = async {
            tokio::select! {
                biased;
                _ = self.query.ended() => Err(Error::Cancelled),
                outcome = Box::pin(self.attempts(host, job)) => outcome,
            }
        };
        let outcome = catch_unwind(AssertUnwindSafe(|| runtime.block_on(working)));
        self.query.let_go();
        self.set_turn(None);
        outcome.map_err(|_| Kind::Internal.because("the query met a fault of the server, whose log has more"))??;
        self.query.set_waits_for_reader(true);
        self.pipe.close();
        Ok(())
    }

    async fn attempts(self: &Arc<Self>, host: &Host, job: impl AsyncFn(&Guest, &Arc<Self>) -> Result) -> Result {
        let mut attempts = 1;
        loop {
            let guest = host.guest().await?;
            self.query.begin(guest.statement());
            let outcome = job(&guest, self).await;
            let has_changed = outcome.as_ref().is_err_and(|error| matches!(error.cause(), Error::Changed));
            if has_changed || guest.has_met_change() {
                host.outdate();
            }
            if !(has_changed && attempts < ATTEMPTS && self.pipe.take_back()) {
                return outcome;
            }
            attempts += 1;
        }
    }
}
