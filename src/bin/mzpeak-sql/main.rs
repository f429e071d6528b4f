//! `mzpeak-sql`: SQL over mzPeak archives from the command line.

use std::ffi::{c_int, c_long};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

// SAFETY: this is the signature in mimalloc.h, and the function checks the number of the option.
#[allow(unsafe_code)]
unsafe extern "C" {
    safe fn mi_option_set(option: c_int, value: c_long);
}

/// mimalloc holds freed memory for a second. Sorting a study frees so much in that time that its peak would be far
/// higher, and so would that of a server's many threads. With a much shorter delay, a third of the time goes to taking the
/// same memory from the system again.
fn return_freed_memory_soon() {
    const PURGE_DELAY: c_int = 15;
    const MILLISECONDS: c_long = 100;
    mi_option_set(PURGE_DELAY, MILLISECONDS);
}

fn main() -> std::process::ExitCode {
    if std::env::args_os().any(|argument| argument == "--study" || argument == "serve") {
        return_freed_memory_soon();
    }
    datafusion_mzpeak::cli::main(std::env::args_os()).into()
}
