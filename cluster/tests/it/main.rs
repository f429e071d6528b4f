//! A scheduler, executors and clients as real processes, against servers on loopback.

mod answers;
#[path = "../../../tests/it/support/examples.rs"]
mod examples;
mod failures;
#[allow(dead_code, reason = "it is shared with the library's tests")]
#[path = "../../../tests/it/support/faulty_store.rs"]
mod faulty_store;
mod manual;
mod processes;
#[allow(dead_code, reason = "it is shared with the library's tests")]
#[path = "../../../tests/it/support/servers.rs"]
mod servers;
#[allow(dead_code, reason = "it is shared with the library's tests")]
#[path = "../../../tests/it/support/spectra.rs"]
mod spectra;
mod writing;
