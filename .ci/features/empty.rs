//! Empty. Only the dependencies in `Cargo.toml` matter.

fn main() {}
