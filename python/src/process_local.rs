//! What a forked process must not touch. It has none of its parent's threads, and shares its sockets.

use pyo3::prelude::*;

use crate::MzPeakError;

const ADVICE: &str = "a connection and its results do not work in a process that was forked after they were made; \
    call connect() in that process, as in a data loader's worker_init_fn";

/// A value that only the process which made it can use or drop.
pub struct ProcessLocal<T> {
    process: u32,
    /// Until it is dropped.
    value: Option<T>,
}

impl<T> ProcessLocal<T> {
    pub fn new(value: T) -> Self {
        Self { process: std::process::id(), value: Some(value) }
    }

    fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    pub fn get(&self) -> PyResult<&T> {
        self.value.as_ref().filter(|_| !self.is_inherited()).ok_or_else(|| MzPeakError::new_err(ADVICE))
    }

    pub fn get_mut(&mut self) -> PyResult<&mut T> {
        let is_inherited = self.is_inherited();
        self.value.as_mut().filter(|_| !is_inherited).ok_or_else(|| MzPeakError::new_err(ADVICE))
    }
}

impl<T> Drop for ProcessLocal<T> {
    fn drop(&mut self) {
        if self.is_inherited() {
            std::mem::forget(self.value.take());
        }
    }
}
