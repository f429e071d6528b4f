//! The queries that are open or have just ended: who gets in, who must make room, and the log of their endings.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::record::{Caller, Ending, Query};
use crate::server::failure::{Failure, Kind};
use crate::server::log::Log;
use crate::server::metrics::Metrics;
use crate::server::options::Limits;
use crate::server::token::random_name;

/// How many queries that have ended can still be asked about.
const MOST_RECENT: usize = 1024;
/// A query that has waited so long for its reader gives way when the server is full.
const SLOW_READING: Duration = Duration::from_secs(1);
/// A server that is stopping waits no longer for a reader that takes nothing.
const STALLED_READING: Duration = Duration::from_secs(10);

pub(super) struct Register {
    limits: Limits,
    log: Arc<Log>,
    metrics: Arc<Metrics>,
    lists: Mutex<Lists>,
}

#[derive(Default)]
struct Lists {
    open: Vec<Arc<Query>>,
    recent: VecDeque<Arc<Query>>,
    is_draining: bool,
}

impl Register {
    pub(super) fn new(limits: Limits, log: Arc<Log>, metrics: Arc<Metrics>) -> Self {
        Self { limits, log, metrics, lists: Mutex::default() }
    }

    fn lists(&self) -> MutexGuard<'_, Lists> {
        self.lists.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn places(&self) -> usize {
        self.limits.queries.saturating_add(self.limits.waiting)
    }

    pub(super) fn admit(&self, caller: Caller) -> Result<Arc<Query>, Failure> {
        let query = Arc::new(Query::new(caller.id.clone().map_or_else(random_name, Ok)?, caller));
        self.make_room();
        let mut lists = self.lists();
        let refusal = if lists.is_draining {
            Kind::Busy.because("the server is stopping")
        } else if lists.open.iter().any(|other| other.id == query.id) {
            Kind::Invalid.because("a query of that id is open already")
        } else if lists.open.len() >= self.places() {
            Kind::Busy.because(format!(
                "the server is busy with {} queries (--max-queries, --max-waiting); try again soon",
                lists.open.len()
            ))
        } else {
            lists.open.push(Arc::clone(&query));
            return Ok(query);
        };
        drop(lists);
        self.tell(&query, &Err(refusal.clone()));
        Err(refusal)
    }

    /// Ends the queries of the slowest readers while they take the last place, or as much memory as all that run may.
    fn make_room(&self) {
        let open = self.lists().open.clone();
        let mut unread: Vec<_> = open.iter().filter_map(|query| Some((query, query.wait_for_reader()?))).collect();
        unread.sort_by_key(|(_, wait)| std::cmp::Reverse(wait.in_all));
        let mut lacks_place = open.len() >= self.places();
        let most_memory = self.limits.memory.saturating_mul(self.limits.queries);
        let mut memory: usize = unread.iter().map(|(_, wait)| wait.memory).sum();
        for (query, wait) in unread.into_iter().filter(|(_, wait)| wait.in_all >= SLOW_READING) {
            let lacks_memory = memory > most_memory;
            if lacks_place || lacks_memory {
                let cause = "its result was read too slowly, and the server needed its place";
                self.end(query, Err(Kind::SlowReader.because(cause)));
                (lacks_place, memory) = (false, memory - wait.memory);
            }
        }
    }

    /// Cancels its work and frees its place, unless it has ended already. Tells whether it was open.
    pub(super) fn end(&self, query: &Arc<Query>, ending: Ending) -> bool {
        // Under the lock, so that a client that has its answer finds the place free.
        let mut lists = self.lists();
        if !query.end(ending.clone()) {
            return false;
        }
        lists.open.retain(|other| !Arc::ptr_eq(other, query));
        if lists.recent.len() == MOST_RECENT {
            lists.recent.pop_front();
        }
        lists.recent.push_back(Arc::clone(query));
        drop(lists);
        self.tell(query, &ending);
        true
    }

    /// Counts it, and writes its line of the log.
    fn tell(&self, query: &Query, ending: &Ending) {
        let warnings = query.report().warnings.len();
        let mut state = query.state();
        let text = state.text.take();
        if text.is_none() && ending.is_ok() {
            return;
        }
        let time = query.arrival.elapsed();
        let outcome = ending.as_ref().map_or_else(|failure| failure.kind.word(), |()| "ok");
        self.metrics.count_query(query.protocol, outcome, time, state.bytes);
        let [time, queued] = [time, state.queued.unwrap_or(time)].map(|time| time.as_secs_f64() * 1e3);
        let mut line = format!(
            "query={} protocol={} client={} outcome={outcome} ms={time:.1} queued_ms={queued:.1} rows={} bytes={} \
             warnings={warnings}",
            query.id, query.protocol, query.address, state.rows, state.bytes
        );
        // A message may quote the text, also that of a driver's question, which is not kept.
        let message = ending.as_ref().err().map(|failure| failure.message.as_str());
        if !text.as_deref().or(message).is_some_and(may_hold_secret) {
            line.extend(text.map(|text| format!(" text={}", self.log.quoted(&text))));
            line.extend(message.map(|message| format!(" error={}", self.log.quoted(message))));
        }
        self.log.line(&line);
    }

    pub(super) fn find(&self, id: &str) -> Option<Arc<Query>> {
        let lists = self.lists();
        lists.open.iter().chain(lists.recent.iter().rev()).find(|query| query.id == id).cloned()
    }

    pub(super) fn open_count(&self) -> usize {
        self.lists().open.len()
    }

    pub(super) fn is_draining(&self) -> bool {
        self.lists().is_draining
    }

    /// Admits no more, and waits for the end of all.
    pub(super) async fn drain(&self) {
        self.lists().is_draining = true;
        while self.open_count() > 0 {
            let open = self.lists().open.clone();
            let is_stalled = |query: &&Arc<Query>| {
                query.wait_for_reader().is_some_and(|wait| wait.since_last_piece >= STALLED_READING)
            };
            for query in open.iter().filter(is_stalled) {
                self.end(query, Err(Kind::SlowReader.because("its result was not read, and the server is stopping")));
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    }
}

/// As a client's attempt to name a signed URL, or to give the keys of a store.
fn may_hold_secret(sql: &str) -> bool {
    let sql = sql.to_lowercase();
    ["://", "secret", "password", "_key", "options"].iter().any(|mark| sql.contains(mark))
}
