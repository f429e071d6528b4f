//! All that is known of one query, and its one ending.

use std::net::SocketAddr;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::watch;

use crate::engine::Statement;
use crate::server::failure::Failure;

/// A query that has ended is remembered for a while, and may have warned of each of its rows.
const MOST_WARNINGS: usize = 1000;

/// Who asks, and what.
pub(in crate::server) struct Caller {
    pub(in crate::server) protocol: &'static str,
    pub(in crate::server) address: SocketAddr,
    /// The SQL or the USI. `None` for a driver's own questions, which are logged only if they fail.
    pub(in crate::server) text: Option<String>,
    /// The query's, if the client has chosen it.
    pub(in crate::server) id: Option<String>,
}

pub(in crate::server) type Ending = Result<(), Failure>;

pub(in crate::server) struct Query {
    /// Only its client knows it.
    pub(in crate::server) id: String,
    pub(super) protocol: &'static str,
    pub(super) address: SocketAddr,
    pub(super) arrival: Instant,
    state: Mutex<State>,
    ending: watch::Sender<Option<Ending>>,
}

#[derive(Default)]
pub(super) struct State {
    pub(super) text: Option<String>,
    /// While its job runs.
    statement: Option<Statement>,
    /// Of the statement, once that is gone.
    warnings: Vec<String>,
    summary: Option<String>,
    /// How long it waited for its first turn.
    pub(super) queued: Option<Duration>,
    pub(super) rows: u64,
    /// That the connection has taken, and that still wait for it.
    pub(super) bytes: u64,
    pub(super) unread_bytes: usize,
    /// While it waits for its reader: since when that has taken nothing.
    unread_since: Option<Instant>,
    /// How long it has waited for its reader before that.
    unread_before: Duration,
}

/// A query as its client may see it.
pub(in crate::server) struct Report {
    /// `None` while it is open.
    pub(in crate::server) ending: Option<Ending>,
    pub(in crate::server) progress: String,
    pub(in crate::server) rows: u64,
    pub(in crate::server) warnings: Vec<String>,
    /// Such as the counts of the flags of `quantify`.
    pub(in crate::server) summary: Option<String>,
}

impl Query {
    pub(super) fn new(id: String, Caller { protocol, address, text, .. }: Caller) -> Self {
        let state = Mutex::new(State { text, ..State::default() });
        Self { id, protocol, address, arrival: Instant::now(), state, ending: watch::Sender::new(None) }
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn begin(&self, statement: &Statement) {
        self.let_go();
        let mut state = self.state();
        (state.statement, state.rows, state.unread_bytes) = (Some(statement.clone()), 0, 0);
        if self.ending.borrow().is_some() {
            statement.cancel();
        }
    }

    /// Keeps what its statement has to tell, and frees the rest. A join may still be busy on a task that was dropped, and
    /// ends only by the cancellation.
    pub(super) fn let_go(&self) {
        let mut state = self.state();
        if let Some(statement) = state.statement.take() {
            statement.cancel();
            (state.warnings, state.summary) = (warnings_of(&statement), statement.summary());
        }
    }

    /// Only the first ending counts. Tells whether this is it.
    pub(super) fn end(&self, ending: Ending) -> bool {
        let is_first = self.ending.send_if_modified(|own| own.is_none().then(|| *own = Some(ending)).is_some());
        self.state().statement.iter().for_each(Statement::cancel);
        is_first
    }

    pub(in crate::server) async fn ended(&self) -> Ending {
        let mut endings = self.ending.subscribe();
        loop {
            if let Some(ending) = endings.borrow_and_update().clone() {
                return ending;
            }
            // It has the sender itself, so the channel stays open.
            let _ = endings.changed().await;
        }
    }

    pub(in crate::server) fn report(&self) -> Report {
        let ending = self.ending.borrow().clone();
        let state = self.state();
        let (progress, warnings) = match &state.statement {
            Some(statement) => (statement.progress(), warnings_of(statement)),
            None if state.queued.is_none() && ending.is_none() => ("waiting for its turn".to_owned(), Vec::new()),
            None => (String::new(), state.warnings.clone()),
        };
        Report { ending, progress, rows: state.rows, warnings, summary: state.summary.clone() }
    }

    pub(super) fn set_waits_for_reader(&self, waits: bool) {
        let mut state = self.state();
        let since = std::mem::replace(&mut state.unread_since, waits.then(Instant::now));
        state.unread_before += since.map(|since| since.elapsed()).unwrap_or_default();
    }

    pub(super) fn note_taken(&self, bytes: usize) {
        let mut state = self.state();
        state.bytes += bytes as u64;
        state.unread_bytes = state.unread_bytes.saturating_sub(bytes);
        let since = state.unread_since.as_mut().map(|since| std::mem::replace(since, Instant::now()));
        state.unread_before += since.map(|since| since.elapsed()).unwrap_or_default();
    }

    /// `None` unless it waits for its reader now.
    pub(super) fn wait_for_reader(&self) -> Option<ReaderWait> {
        let state = self.state();
        let since_last_piece = state.unread_since?.elapsed();
        let pool = state.statement.as_ref().map(|statement| statement.session().runtime_env().memory_pool.reserved());
        Some(ReaderWait {
            since_last_piece,
            in_all: state.unread_before + since_last_piece,
            memory: pool.unwrap_or(0) + state.unread_bytes,
        })
    }
}

pub(super) struct ReaderWait {
    pub(super) since_last_piece: Duration,
    pub(super) in_all: Duration,
    /// The bytes that its operators and its result hold meanwhile.
    pub(super) memory: usize,
}

fn warnings_of(statement: &Statement) -> Vec<String> {
    let mut warnings = statement.warnings();
    if warnings.len() > MOST_WARNINGS {
        let left_out = warnings.drain(MOST_WARNINGS..).count();
        warnings.push(format!("{left_out} more warnings are left out"));
        warnings.shrink_to_fit();
    }
    warnings
}
