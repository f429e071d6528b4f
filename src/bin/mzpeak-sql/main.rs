//! `mzpeak-sql`: SQL over mzPeak archives from the command line.

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    datafusion_mzpeak::cli::main(std::env::args_os()).into()
}
