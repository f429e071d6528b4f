//! Threads for blocking work that is spread over the cores and collected in order.
//!
//! A thread that waits for a job runs queued ones meanwhile, and helpers take the cores that such threads leave. So
//! one file or many keep just as many threads busy as were asked for.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::error::{Result, guard};

/// A helper that has had no job for this long ends.
const PATIENCE: Duration = Duration::from_millis(200);

type Job = Box<dyn FnOnce() + Send>;

/// A queue of jobs. Copies share it. A job must not wait for another.
#[derive(Clone)]
pub(crate) struct Workers(Arc<Pool>);

struct Pool {
    threads: usize,
    state: Mutex<State>,
    /// A job was queued or has ended.
    changed: Condvar,
}

#[derive(Default)]
struct State {
    queue: VecDeque<Job>,
    /// Helpers take these first. A thread that ran one could not hand out jobs meanwhile, and the helpers would idle.
    long_queue: VecDeque<Job>,
    /// The threads that hand out jobs.
    leaders: usize,
    helpers: usize,
}

impl State {
    fn occupied(&self) -> usize {
        self.leaders.max(1) + self.helpers
    }

    fn has_jobs(&self) -> bool {
        !(self.queue.is_empty() && self.long_queue.is_empty())
    }

    fn take_job(&mut self, prefers_long: bool) -> Option<Job> {
        if prefers_long || self.queue.is_empty() {
            self.long_queue.pop_front().or_else(|| self.queue.pop_front())
        } else {
            self.queue.pop_front()
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Workers {
    pub(crate) fn new(threads: usize) -> Self {
        Self(Arc::new(Pool { threads: threads.max(1), state: Mutex::default(), changed: Condvar::new() }))
    }

    pub(crate) fn threads(&self) -> usize {
        self.0.threads
    }

    /// Counts the calling thread among the busy ones while it runs `work`.
    pub(crate) fn lead<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        lock(&self.0.state).leaders += 1;
        let outcome = guard(work);
        let mut state = lock(&self.0.state);
        state.leaders -= 1;
        self.add_helper(&mut state);
        outcome
    }

    /// Queues `work`, which is left undone if its task is dropped first.
    pub(crate) fn spawn<T: Send + 'static>(&self, work: impl FnOnce() -> Result<T> + Send + 'static) -> Task<T> {
        self.enqueue(false, work)
    }

    /// As [`spawn`](Self::spawn), for work that takes as long as dozens of other jobs.
    pub(crate) fn spawn_long<T: Send + 'static>(&self, work: impl FnOnce() -> Result<T> + Send + 'static) -> Task<T> {
        self.enqueue(true, work)
    }

    fn enqueue<T: Send + 'static>(&self, is_long: bool, work: impl FnOnce() -> Result<T> + Send + 'static) -> Task<T> {
        let outcome = Arc::new(Mutex::new(None));
        let slot = Arc::downgrade(&outcome);
        let job = move || {
            if let Some(slot) = slot.upgrade() {
                let outcome = guard(work);
                *lock(&slot) = Some(outcome);
            }
        };
        let mut state = lock(&self.0.state);
        let queue = if is_long { &mut state.long_queue } else { &mut state.queue };
        queue.push_back(Box::new(job));
        self.add_helper(&mut state);
        self.0.changed.notify_all();
        Task { pool: Arc::clone(&self.0), outcome }
    }

    /// Where the system gives no further thread, those that wait do the work.
    fn add_helper(&self, state: &mut State) {
        if state.has_jobs() && state.occupied() < self.0.threads {
            let pool = Arc::clone(&self.0);
            state.helpers += usize::from(std::thread::Builder::new().spawn(move || pool.help()).is_ok());
        }
    }
}

impl Pool {
    fn help(&self) {
        let mut state = lock(&self.state);
        while state.occupied() <= self.threads {
            let waited = self.changed.wait_timeout_while(state, PATIENCE, |state| !state.has_jobs());
            state = waited.unwrap_or_else(PoisonError::into_inner).0;
            let Some(job) = state.take_job(true) else { break };
            state = self.run(state, job);
        }
        state.helpers -= 1;
    }

    fn run<'a>(&'a self, state: MutexGuard<'a, State>, job: Job) -> MutexGuard<'a, State> {
        drop(state);
        job();
        let state = lock(&self.state);
        self.changed.notify_all();
        state
    }
}

/// What a job will give.
pub(crate) struct Task<T> {
    pool: Arc<Pool>,
    outcome: Arc<Mutex<Option<Result<T>>>>,
}

impl<T> Task<T> {
    pub(crate) fn is_done(&self) -> bool {
        lock(&self.outcome).is_some()
    }

    /// Runs queued jobs until this one has ended.
    pub(crate) fn wait(self) -> Result<T> {
        let mut state = lock(&self.pool.state);
        loop {
            if let Some(outcome) = lock(&self.outcome).take() {
                return outcome;
            }
            let is_alone = state.helpers == 0;
            state = match state.take_job(is_alone) {
                Some(job) => self.pool.run(state, job),
                None => self.pool.changed.wait(state).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }
}

/// Tasks whose results are used in the order in which they were begun.
pub(crate) struct InOrder<T> {
    tasks: VecDeque<Task<T>>,
    /// How many may be under way.
    window: usize,
}

impl<T> InOrder<T> {
    pub(crate) fn new(window: usize) -> Self {
        Self { tasks: VecDeque::new(), window }
    }

    pub(crate) fn push(&mut self, task: Task<T>) {
        self.tasks.push_back(task);
    }

    /// Adds a task whose result comes before all others.
    pub(crate) fn push_front(&mut self, task: Task<T>) {
        self.tasks.push_front(task);
    }

    /// The first result if it is there, or if too many tasks are under way to go on without it.
    pub(crate) fn next_due(&mut self) -> Result<Option<T>> {
        let is_due = self.tasks.len() > self.window || self.tasks.front().is_some_and(Task::is_done);
        if is_due { self.next() } else { Ok(None) }
    }

    /// Waits for the first result.
    pub(crate) fn next(&mut self) -> Result<Option<T>> {
        self.tasks.pop_front().map(Task::wait).transpose()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;

    use super::*;

    #[test]
    fn with_one_thread_the_caller_does_the_work() {
        let worker = Workers::new(1).spawn(|| Ok(std::thread::current().id())).wait().unwrap();
        assert_eq!(worker, std::thread::current().id());
    }

    #[test]
    fn two_jobs_run_at_once_on_two_threads() {
        let workers = Workers::new(2);
        let (sender, receiver) = channel();
        let listening = workers.spawn(move || Ok(receiver.recv_timeout(Duration::from_secs(60)).is_ok()));
        let _sending = workers.spawn(move || Ok(sender.send(()).is_ok()));
        assert!(listening.wait().unwrap());
    }

    #[test]
    fn results_come_in_the_order_of_their_tasks() {
        let workers = Workers::new(4);
        let mut tasks = InOrder::new(3);
        let mut results = Vec::new();
        for number in 0..200 {
            tasks.push(workers.spawn(move || Ok(number)));
            results.extend(tasks.next_due().unwrap());
        }
        results.extend(std::iter::from_fn(|| tasks.next().unwrap()));
        assert_eq!(results, Vec::from_iter(0..200));
    }

    #[test]
    fn a_job_that_panics_gives_an_error() {
        let task: Task<()> = Workers::new(2).spawn(|| panic!("on purpose"));
        assert!(task.wait().unwrap_err().to_string().contains("on purpose"));
    }
}
