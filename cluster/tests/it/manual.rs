//! Runs the examples of `docs/cluster.md`.

use std::path::Path;

use crate::examples::examples;
use crate::processes::Cluster;

#[test]
fn every_example_prints_what_the_manual_shows() {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let page = std::fs::read_to_string(repository.join("docs/cluster.md")).unwrap();
    let cluster = Cluster::start(&Vec::new(), &["1"]);
    let examples = examples(&page);
    assert!(!examples.is_empty());
    for example in examples {
        let scheduler = ("127.0.0.1:50050", cluster.address.as_str());
        assert_eq!(example.fault(env!("CARGO_BIN_EXE_mzpeak-cluster"), repository, scheduler), None);
    }
}
