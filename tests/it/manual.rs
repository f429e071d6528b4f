//! Holds the README and `docs/` to what the program does.
//!
//! The cluster's tests run its examples, the wheel's those in Python, `tests/clients_check.py` the server's, and a doctest
//! the one in Rust. `sh` blocks need a compiler, a store or several terminals, and are not run.

use std::path::Path;

use crate::support::examples::{blocks, examples};
use crate::support::*;

/// The path and the text of each page.
fn pages() -> Vec<(String, String)> {
    let docs = std::fs::read_dir(in_repository("docs")).unwrap().map(|entry| text(entry.unwrap().path()));
    let paths = docs.filter(|path| path.ends_with(".md")).chain(["README.md", "CHANGELOG.md"].map(in_repository));
    paths.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

/// Each page begins in an empty folder, with `examples/` and `sql/` in it.
#[test]
fn every_example_prints_what_the_manual_shows() {
    let mut faults = Vec::new();
    let mut commands = 0;
    for (path, page) in pages().into_iter().filter(|(path, _)| !path.ends_with("server.md")) {
        let folder = Folder::new();
        for name in ["examples", "sql"] {
            std::os::unix::fs::symlink(in_repository(name), folder.path(name)).unwrap();
        }
        for example in examples(&page).iter().filter(|example| !example.command.starts_with("mzpeak-cluster")) {
            commands += 1;
            let built = ("cargo run --quiet --", "mzpeak-sql");
            if let Some(fault) = example.fault(env!("CARGO_BIN_EXE_mzpeak-sql"), folder.root(), built) {
                faults.push(format!("{path}: {fault}"));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(commands > 40);
}

/// The examples of the functions have a test of their own, which compares their values.
#[test]
fn no_query_is_shown_without_its_result() {
    for (path, page) in pages() {
        assert!(blocks(&page, "sql").is_empty() || path.ends_with("functions.md"), "{path}: make it a console block");
    }
}

fn anchors(page: &str) -> Vec<String> {
    let anchor = |heading: &str| {
        let kept = heading.chars().filter(|letter| letter.is_alphanumeric() || " -_".contains(*letter));
        kept.collect::<String>().trim().to_lowercase().replace(' ', "-")
    };
    page.lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    for (path, page) in pages() {
        let links = page.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone().into() } else { Path::new(&path).with_file_name(file) };
            let target = std::fs::read(target)
                .map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
                .unwrap_or_else(|error| panic!("{path}: {link}: {error}"));
            assert!(anchor.is_empty() || anchors(&target).iter().any(|own| own == anchor), "{path}: {link}");
        }
    }
}
