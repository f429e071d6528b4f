//! What the protocols call: it starts a query, holds it to its time, and finds it again.

use std::sync::Arc;

use tokio::runtime::Builder;
use tokio::sync::Semaphore;

use super::pipe::{Piece, Pipe};
use super::record::{Caller, Query};
use super::register::Register;
use super::reply::Reply;
use super::threads::Threads;
use super::worker::Outbox;
use crate::base::error::{Result, bad_usage};
use crate::engine::PLANNING_STACK_BYTES;
use crate::engine::hosting::{Guest, Host};
use crate::server::failure::{Failure, Kind};
use crate::server::log::Log;
use crate::server::metrics::Metrics;
use crate::server::options::Limits;

const MOST_QUERIES: usize = 10_000;

pub(in crate::server) struct Queries {
    pub(in crate::server) host: Arc<Host>,
    pub(in crate::server) limits: Limits,
    pub(in crate::server) log: Arc<Log>,
    pub(in crate::server) metrics: Arc<Metrics>,
    register: Arc<Register>,
    turns: Arc<Semaphore>,
    /// A thread for each job, with a stack that any query can be planned on.
    workers: Threads,
    /// Runs the tasks that the jobs spawn.
    engine: Threads,
}

impl Queries {
    pub(in crate::server) fn new(host: Host, engine: Threads, limits: Limits, log: Arc<Log>) -> Result<Self> {
        if !(1..=MOST_QUERIES).contains(&limits.queries) || limits.waiting > MOST_QUERIES {
            bad_usage!("--max-queries must be from 1 to {MOST_QUERIES}, and --max-waiting no more than that");
        }
        let workers = Builder::new_current_thread()
            .max_blocking_threads(2 * limits.queries + limits.waiting)
            .thread_stack_size(PLANNING_STACK_BYTES)
            .thread_name("mzpeak-query")
            .build()?;
        let metrics = Arc::new(Metrics::default());
        Ok(Self {
            host: Arc::new(host),
            limits,
            register: Arc::new(Register::new(limits, Arc::clone(&log), Arc::clone(&metrics))),
            log,
            metrics,
            turns: Arc::new(Semaphore::new(limits.queries)),
            workers: Threads::new(workers),
            engine,
        })
    }

    /// Starts `job`, which may get `capacity` bytes ahead of its reader. It is begun again if a file was replaced under
    /// it before the reply began.
    pub(in crate::server) fn start<T: Piece>(
        &self,
        caller: Caller,
        capacity: usize,
        job: impl AsyncFn(&Guest, &Arc<Outbox<T>>) -> Result + Send + 'static,
    ) -> Result<Reply<T>, Failure> {
        let (query, pipe, register) = (self.register.admit(caller)?, Arc::new(Pipe::new(capacity)), &self.register);
        let reply = Reply { query: Arc::clone(&query), pipe: Arc::clone(&pipe), register: Arc::clone(register) };
        let outbox = Arc::new(Outbox::new(Arc::clone(&query), Arc::clone(&pipe), Arc::clone(&self.turns)));
        let (host, engine, workers) = (Arc::clone(&self.host), self.engine.handle.clone(), self.workers.handle.clone());
        let (register, time) = (Arc::clone(register), self.limits.time);
        tokio::spawn(async move {
            let working = async {
                outbox.take_turn().await;
                query.state().queued = Some(query.arrival.elapsed());
                let ending = workers.spawn_blocking(move || outbox.work(&engine, &host, job)).await;
                ending.unwrap_or_else(|_| Err(Kind::Internal.because("the query's thread has ended")))
            };
            let late = || format!("the query took more than {} seconds (--time-limit)", time.as_secs_f64());
            tokio::select! {
                Err(failure) = working => drop(register.end(&query, Err(failure))),
                () = tokio::time::sleep(time) => drop(register.end(&query, Err(Kind::OutOfTime.because(late())))),
                _ = query.ended() => {}
            }
            pipe.abandon();
        });
        Ok(reply)
    }

    /// One that is open, or among the last that have ended.
    pub(in crate::server) fn find(&self, id: &str) -> Result<Arc<Query>, Failure> {
        self.register.find(id).ok_or_else(|| Kind::NotFound.because("there is no such query, or it ended long ago"))
    }

    /// Tells whether it was still open.
    pub(in crate::server) fn cancel(&self, query: &Arc<Query>) -> bool {
        self.register.end(query, Err(Kind::Cancelled.because("the query was cancelled")))
    }

    pub(in crate::server) fn is_draining(&self) -> bool {
        self.register.is_draining()
    }

    /// Admits no more, and waits for the end of all.
    pub(in crate::server) async fn drain(&self) {
        self.register.drain().await;
    }

    /// For Prometheus.
    pub(in crate::server) fn metrics_page(&self) -> String {
        let running = self.limits.queries - self.turns.available_permits();
        let waiting = self.register.open_count().saturating_sub(running);
        let (runs, listings) = self.host.counts();
        let lost_lines = self.log.lost_lines.load(std::sync::atomic::Ordering::Relaxed);
        let mut page = self.metrics.page();
        page.add("mzpeak_queries_running", "Queries that have a turn.", running);
        page.add("mzpeak_queries_waiting", "Queries that wait for a turn or for their reader.", waiting);
        page.add(
            "mzpeak_tasks",
            "The tasks that queries have spawned.",
            self.engine.handle.metrics().num_alive_tasks(),
        );
        page.add("mzpeak_runs", "The runs that are served.", runs);
        page.add("mzpeak_listings_total", "How often the sources were listed.", listings);
        page.add("mzpeak_lost_log_lines_total", "Lines that the log did not take in time.", lost_lines);
        page.0
    }
}
