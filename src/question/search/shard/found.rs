//! The hits of one shard. They are held to its end, since the archives stand in for all of it if a part is damaged.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use crate::question::search::hits::{Hit, keep_best};

/// Where only the best hits are wanted: for each query that has enough, the score that another must reach.
pub(in crate::question::search) struct Floors {
    top: Option<usize>,
    scores: Mutex<HashMap<usize, f64>>,
}

impl Floors {
    pub(in crate::question::search) fn new(top: Option<usize>) -> Self {
        Self { top, scores: Mutex::default() }
    }

    pub(super) fn of(&self, query: usize) -> f64 {
        self.scores.lock().unwrap_or_else(PoisonError::into_inner).get(&query).copied().unwrap_or(0.0)
    }

    /// Drops all but the best of `hits`, and takes note of those.
    pub(super) fn raise(&self, hits: &mut Vec<Hit>) {
        let Some(top) = self.top else { return };
        keep_best(hits, self.top);
        let mut scores = self.scores.lock().unwrap_or_else(PoisonError::into_inner);
        for last in hits.chunk_by(|a, b| a.query == b.query).filter_map(|own| own.get(top - 1)) {
            let floor = scores.entry(last.query).or_default();
            *floor = floor.max(last.found.score);
        }
    }
}

/// Hits, in bounded memory.
pub(super) struct Found<'a> {
    pub(super) hits: Vec<Hit>,
    pub(super) floors: &'a Floors,
    pub(super) most: usize,
}

impl Found<'_> {
    /// Tells whether there is room for more.
    pub(super) fn add(&mut self, hits: Vec<Hit>) -> bool {
        self.hits.extend(hits);
        if self.hits.len() <= self.most {
            return true;
        }
        self.floors.raise(&mut self.hits);
        self.hits.len() <= self.most / 2
    }
}
