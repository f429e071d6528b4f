//! The work on one run, shared out among partitions. One that is done helps the others.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// For each part that a partition has begun, what is left of it.
#[derive(Debug)]
pub(super) struct Queues<T>(Mutex<Vec<VecDeque<T>>>);

impl<T> Default for Queues<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Queues<T> {
    /// Yields `own` from the front, as far as no other partition takes it, and then the back of
    /// the longest other part. Only parts that were begun here are taken from, so a partition
    /// that runs alone does its own work and no more.
    pub(super) fn join(self: Arc<Self>, own: Vec<T>) -> PartitionQueue<T> {
        let helps = own.len() > 1;
        let mut parts = self.lock();
        let at = parts.len();
        parts.push(own.into());
        drop(parts);
        PartitionQueue { all: self, at, helps }
    }

    fn lock(&self) -> MutexGuard<'_, Vec<VecDeque<T>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// One partition's place among the [`Queues`].
pub(super) struct PartitionQueue<T> {
    all: Arc<Queues<T>>,
    at: usize,
    helps: bool,
}

impl<T> Iterator for PartitionQueue<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        let mut parts = self.all.lock();
        match parts[self.at].pop_front() {
            None if self.helps => parts.iter_mut().max_by_key(|part| part.len())?.pop_back(),
            own => own,
        }
    }
}

/// What a partition leaves when it is stopped must not be taken up by a later execution.
impl<T> Drop for PartitionQueue<T> {
    fn drop(&mut self) {
        self.all.lock()[self.at].clear();
    }
}
