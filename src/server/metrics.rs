//! Counts for Prometheus, in its text format.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// The upper bounds of the histogram of times, in seconds.
const BUCKETS: [f64; 11] = [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0];

#[derive(Default)]
pub(super) struct Metrics(Mutex<Counts>);

#[derive(Default)]
struct Counts {
    /// By protocol and outcome.
    queries: BTreeMap<(&'static str, &'static str), u64>,
    /// By cause.
    refusals: BTreeMap<&'static str, u64>,
    within_bucket: [u64; BUCKETS.len()],
    seconds: f64,
    bytes: u64,
}

/// The text of `/metrics`, as it grows.
#[derive(Default)]
pub(super) struct Page(pub(super) String);

impl Page {
    fn begin(&mut self, name: &str, kind: &str, help: &str) {
        let _ = writeln!(self.0, "# HELP {name} {help}\n# TYPE {name} {kind}");
    }

    fn sample(&mut self, name: impl Display, value: impl Display) {
        let _ = writeln!(self.0, "{name} {value}");
    }

    /// A counter if its name ends in `_total`, and otherwise a gauge.
    pub(super) fn add(&mut self, name: &str, help: &str, value: impl Display) {
        self.begin(name, if name.ends_with("_total") { "counter" } else { "gauge" }, help);
        self.sample(name, value);
    }
}

impl Metrics {
    fn counts(&self) -> MutexGuard<'_, Counts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn count_query(&self, protocol: &'static str, outcome: &'static str, time: Duration, bytes: u64) {
        let mut counts = self.counts();
        *counts.queries.entry((protocol, outcome)).or_default() += 1;
        let seconds = time.as_secs_f64();
        counts.within_bucket.iter_mut().zip(BUCKETS).for_each(|(count, most)| *count += u64::from(seconds <= most));
        counts.seconds += seconds;
        counts.bytes += bytes;
    }

    pub(super) fn count_refusal(&self, cause: &'static str) {
        *self.counts().refusals.entry(cause).or_default() += 1;
    }

    pub(super) fn page(&self) -> Page {
        let (counts, mut page) = (self.counts(), Page::default());
        page.begin("mzpeak_queries_total", "counter", "Queries that have ended.");
        for ((protocol, outcome), count) in &counts.queries {
            page.sample(format_args!("mzpeak_queries_total{{protocol=\"{protocol}\",outcome=\"{outcome}\"}}"), count);
        }
        page.begin("mzpeak_refusals_total", "counter", "Requests and connections that were turned away at the door.");
        for (cause, count) in &counts.refusals {
            page.sample(format_args!("mzpeak_refusals_total{{cause=\"{cause}\"}}"), count);
        }
        let all: u64 = counts.queries.values().sum();
        page.begin("mzpeak_query_seconds", "histogram", "From a query's arrival to its end.");
        for (most, count) in BUCKETS.iter().zip(counts.within_bucket) {
            page.sample(format_args!("mzpeak_query_seconds_bucket{{le=\"{most}\"}}"), count);
        }
        page.sample("mzpeak_query_seconds_bucket{le=\"+Inf\"}", all);
        page.sample("mzpeak_query_seconds_sum", counts.seconds);
        page.sample("mzpeak_query_seconds_count", all);
        page.add("mzpeak_sent_bytes_total", "The results of queries that have ended.", counts.bytes);
        if let Some(bytes) = resident_bytes() {
            page.add("process_resident_memory_bytes", "The memory of the process.", bytes);
        }
        page
    }
}

/// Only Linux tells it so.
fn resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: u64 = status.split_once("VmRSS:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes << 10)
}
