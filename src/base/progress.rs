//! How far long work has come.

use std::sync::{Arc, Mutex, PoisonError};

/// A line that says how far long work has come, for another task to show.
#[derive(Debug, Clone, Default)]
pub struct Progress(Arc<Mutex<String>>);

impl Progress {
    /// The latest line.
    pub fn get(&self) -> String {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Replaces it.
    pub fn set(&self, line: impl FnOnce() -> String) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = line();
    }
}
