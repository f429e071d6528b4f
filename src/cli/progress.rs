//! What goes to standard error: warnings, and on a terminal a line of progress.

use std::collections::BTreeSet;
use std::io::Write;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressStyle};

/// Work that is done sooner than this shows no progress.
const PATIENCE: Duration = Duration::from_millis(500);

static LINE: Mutex<Option<ProgressBar>> = Mutex::new(None);
static WARNED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `write` with the line of progress out of the way.
pub fn clear_for<T>(write: impl FnOnce() -> T) -> T {
    let line = lock(&LINE).clone();
    match line {
        Some(line) => line.suspend(write),
        None => write(),
    }
}

/// Such as `1 file` or `1,200 files`.
pub fn counted(count: u64, one: &str, several: &str) -> String {
    format!("{} {}", HumanCount(count), if count == 1 { one } else { several })
}

pub fn say(message: &str) {
    clear_for(|| drop(writeln!(std::io::stderr(), "{message}")));
}

/// Shows what `status` says while `work` runs.
pub async fn while_showing<T>(status: impl Fn() -> String, work: impl Future<Output = T>) -> T {
    struct Cleared;
    impl Drop for Cleared {
        fn drop(&mut self) {
            lock(&LINE).take().inspect(|line| line.finish_and_clear());
        }
    }
    let _cleared = Cleared;
    let mut ticks = tokio::time::interval_at(tokio::time::Instant::now() + PATIENCE, Duration::from_millis(100));
    let mut work = std::pin::pin!(work);
    loop {
        tokio::select! {
            result = &mut work => return result,
            _ = ticks.tick() => {
                let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}").unwrap_or_else(|_| ProgressStyle::default_spinner());
                let line = lock(&LINE).get_or_insert_with(|| ProgressBar::new_spinner().with_style(style).with_elapsed(PATIENCE)).clone();
                line.set_message(status());
                line.tick();
            }
        }
    }
}

/// Prints the library's warnings to standard error.
struct Warnings;

impl log::Log for Warnings {
    fn enabled(&self, metadata: &log::Metadata) -> bool {
        metadata.level() <= log::Level::Warn && metadata.target().starts_with("datafusion_mzpeak")
    }

    fn log(&self, record: &log::Record) {
        let warning = format!("warning: {}", record.args());
        if self.enabled(record.metadata()) && lock(&WARNED).insert(warning.clone()) {
            say(&warning);
        }
    }

    fn flush(&self) {}
}

/// Prints each of the library's warnings once, until [`forget_warnings`].
pub fn show_warnings() {
    if log::set_logger(&Warnings).is_ok() {
        log::set_max_level(log::LevelFilter::Warn);
    }
}

pub fn forget_warnings() {
    lock(&WARNED).clear();
}
