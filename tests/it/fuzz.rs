//! A quick, seeded round of the fuzz targets, over their seeds and the inputs that once found a fault.

#[path = "../../fuzz/src/targets.rs"]
mod targets;

use rstest::rstest;

use crate::support::spectra::Random;
use crate::support::*;

#[rstest]
fn mutated_seeds_are_accepted_or_refused(
    #[values(
        "container",
        "pages",
        "codecs",
        "compact",
        "index",
        "targets",
        "mzml",
        "imzml",
        "mzxml",
        "mgf",
        "msp",
        "mzspeclib",
        "tdf",
        "netcdf",
        "mzmlb",
        "massql"
    )]
    target: &str,
) {
    let (fuzzer, mut accepted) = (targets::Fuzzer::new(), 0);
    for path in std::fs::read_dir(in_repository("tests/data/fuzz")).unwrap().map(|entry| entry.unwrap().path()) {
        if text(path.file_name().unwrap()).starts_with(&format!("{target}-")) {
            let (seed, mut random) = (std::fs::read(path).unwrap(), Random(7));
            accepted += usize::from(fuzzer.feed(target, &seed));
            for _ in 0..40 {
                let mut input = seed.clone();
                for _ in 0..=random.below(3) {
                    input[random.below(seed.len())] = random.below(256) as u8;
                }
                fuzzer.feed(target, &input);
            }
        }
    }
    assert!(accepted > 0, "no seed of {target} is valid");
}
