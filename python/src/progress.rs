//! A line of progress on Python's standard error, which a notebook shows under its cell.

use std::time::{Duration, Instant};

use pyo3::prelude::*;

/// Work that is done sooner than this shows no progress.
const PATIENCE: Duration = Duration::from_secs(1);
const INTERVAL: Duration = Duration::from_millis(250);

pub struct ProgressLine {
    is_on: bool,
    began: Instant,
    next: Instant,
    /// Of the longest text so far.
    length: usize,
}

impl ProgressLine {
    pub fn new(is_on: bool) -> Self {
        let began = Instant::now();
        Self { is_on, began, next: began + PATIENCE, length: 0 }
    }

    pub fn update(&mut self, py: Python, status: impl Fn() -> String) {
        if self.is_on && Instant::now() >= self.next {
            self.next = Instant::now() + INTERVAL;
            let text = format!("{} s: {}", self.began.elapsed().as_secs(), status());
            self.length = self.length.max(text.chars().count());
            write(py, &format!("\r{text:0$}", self.length.min(1000)));
        }
    }

    /// Writes a line that stays.
    pub fn say(&mut self, py: Python, text: &str) {
        if self.is_on {
            self.clear(py);
            write(py, &format!("{text}\n"));
        }
    }

    pub fn clear(&mut self, py: Python) {
        if self.length > 0 {
            write(py, &format!("\r{}\r", " ".repeat(std::mem::take(&mut self.length))));
        }
    }
}

/// Work does not fail because its progress cannot be shown.
fn write(py: Python, text: &str) {
    let stderr = py.import("sys").and_then(|sys| sys.getattr("stderr"));
    let _ = stderr.and_then(|stderr| stderr.call_method1("write", (text,)).and_then(|_| stderr.call_method0("flush")));
}
