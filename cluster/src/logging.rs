//! The log of a scheduler or an executor, on standard error.

use std::io::Write;

use log::{Level, LevelFilter, Log, Metadata, Record};

struct Lines;

impl Log for Lines {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.level() <= if metadata.target().starts_with("mzpeak_cluster") { Level::Info } else { Level::Warn }
    }

    fn log(&self, record: &Record) {
        if self.enabled(record.metadata()) {
            let now = chrono::Utc::now().format("%FT%TZ");
            let _ = writeln!(std::io::stderr(), "{now} {} {}", record.level(), record.args());
        }
    }

    fn flush(&self) {}
}

pub fn start() {
    if log::set_logger(&Lines).is_ok() {
        log::set_max_level(LevelFilter::Info);
    }
}

pub fn warn_if_open(bind: std::net::IpAddr) {
    if !bind.is_loopback() {
        log::warn!("there is no authentication: whoever reaches {bind} can read and write what the executors can");
    }
}
