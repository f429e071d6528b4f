//! Prints `docs/functions.md`.

fn main() {
    print!("{}", datafusion_mzpeak::function_reference());
}
