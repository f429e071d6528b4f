//! The work on one run, shared out among partitions. One that is done helps the others.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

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
    pub(super) fn join(self: Arc<Self>, own: Vec<T>) -> impl Iterator<Item = T> {
        let mut parts = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (at, helps) = (parts.len(), own.len() > 1);
        parts.push(own.into());
        drop(parts);
        std::iter::from_fn(move || {
            let mut parts = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            parts[at]
                .pop_front()
                .or_else(|| parts.iter_mut().filter(|_| helps).max_by_key(|part| part.len())?.pop_back())
        })
    }
}
