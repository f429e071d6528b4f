//! The libFuzzer entry point. `FUZZ_TARGET` names the target.

#![no_main]

mod targets;

use std::sync::LazyLock;

static FUZZER: LazyLock<(String, targets::Fuzzer)> = LazyLock::new(|| {
    // libFuzzer's hook aborts on any panic, also on one of a dependency that becomes an error.
    datafusion_mzpeak::silence_handled_panics();
    (std::env::var("FUZZ_TARGET").expect("FUZZ_TARGET must name a target"), targets::Fuzzer::new())
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    FUZZER.1.feed(&FUZZER.0, input);
});
