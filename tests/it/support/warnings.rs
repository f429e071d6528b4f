//! The warnings of the library, from all tests at once.

use std::sync::Mutex;

static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

struct Listener;

impl log::Log for Listener {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        WARNINGS.lock().unwrap().push(record.args().to_string());
    }

    fn flush(&self) {}
}

/// Whether there was a warning about `subject` since this was last asked. The first call begins to listen.
pub fn was_warned_of(subject: &str) -> bool {
    let _ = log::set_logger(&Listener);
    log::set_max_level(log::LevelFilter::Warn);
    WARNINGS.lock().unwrap().extract_if(.., |warning| warning.contains(subject)).count() > 0
}
