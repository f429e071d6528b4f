//! A line of progress on a terminal, and messages and results that keep out of its way.

use std::io::Write;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::base::quantities::HumanCount;
use crate::engine::Statement;

/// Work that is done sooner than this shows no progress.
const PATIENCE: Duration = Duration::from_millis(500);

static LINE: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `write` with the line of progress out of the way.
fn clear_for<T>(write: impl FnOnce() -> T) -> T {
    let line = lock(&LINE).clone();
    match line {
        Some(line) => line.suspend(write),
        None => write(),
    }
}

/// Standard output, written with the line of progress out of the way.
pub struct StandardOutput;

impl Write for StandardOutput {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        clear_for(|| std::io::stdout().write_all(bytes).map(|()| bytes.len()))
    }

    fn flush(&mut self) -> std::io::Result<()> {
        std::io::stdout().flush()
    }
}

/// Such as `1 file` or `1,200 files`.
pub fn counted(count: u64, one: &str, several: &str) -> String {
    format!("{} {}", HumanCount(count), if count == 1 { one } else { several })
}

pub fn say(message: &str) {
    clear_for(|| drop(writeln!(std::io::stderr(), "{message}")));
}

/// Shows the progress of `statement` while `work` runs.
pub fn watching<T>(statement: &Statement, work: impl Future<Output = T>) -> impl Future<Output = T> {
    // On the heap, or each future around this one would hold it twice.
    watch(statement, Box::pin(work))
}

async fn watch<T>(statement: &Statement, mut work: impl Future<Output = T> + Unpin) -> T {
    struct Cleared;
    impl Drop for Cleared {
        fn drop(&mut self) {
            lock(&LINE).take().inspect(|line| line.finish_and_clear());
        }
    }
    let _cleared = Cleared;
    let mut ticks = tokio::time::interval_at(tokio::time::Instant::now() + PATIENCE, Duration::from_millis(100));
    loop {
        tokio::select! {
            result = &mut work => return result,
            _ = ticks.tick() => {
                let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}").unwrap_or_else(|_| ProgressStyle::default_spinner());
                let line = lock(&LINE).get_or_insert_with(|| ProgressBar::new_spinner().with_style(style).with_elapsed(PATIENCE)).clone();
                line.set_message(statement.progress());
                line.tick();
            }
        }
    }
}
