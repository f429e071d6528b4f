//! Runs the examples of the README and `docs/`, each page in an empty folder beside `examples/` and `sql/`.
//!
//! In a `console` block, a command begins with `$ ` and must print what follows it, where `...` stands for anything.
//! An `sql` block must run on the sample. `sh` blocks need a compiler, a store or a cluster, and are not run.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::support::*;

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split(&format!("```{language}\n")).skip(1).map(|rest| rest.split("```").next().unwrap()).collect()
}

/// The command that `example` begins with, and what it prints.
fn split_command(example: &str) -> (&str, &str) {
    let is_whole = |command: &str| !command.ends_with('\\') && command.matches('"').count().is_multiple_of(2);
    let end = example.match_indices('\n').map(|(at, _)| at).find(|&at| is_whole(&example[..at]));
    example.split_at(end.unwrap_or(example.len()))
}

fn agrees(printed: &str, shown: &str) -> bool {
    let Some((start, more)) = shown.split_once("...") else { return printed == shown };
    let Some(rest) = printed.strip_prefix(start) else { return false };
    (0..=rest.len()).filter_map(|at| rest.get(at..)).any(|rest| agrees(rest, more))
}

fn printed_by(command: &str, folder: &Folder) -> String {
    let programs = Path::new(env!("CARGO_BIN_EXE_mzpeak-sql")).parent().unwrap();
    let output = Command::new("sh")
        .args(["-c", &format!("exec 2>&1; {}", command.replace("cargo run --quiet --", "mzpeak-sql"))])
        .env_clear()
        .env("PATH", format!("{}:{}", programs.display(), std::env::var("PATH").unwrap()))
        .current_dir(folder.root())
        .stdin(Stdio::null())
        .output();
    String::from_utf8(output.unwrap().stdout).unwrap()
}

#[test]
fn every_example_prints_what_the_manual_shows() {
    let docs = std::fs::read_dir(in_repository("docs")).unwrap().map(|entry| text(entry.unwrap().path()));
    let mut faults = Vec::new();
    let mut commands = 0;
    for path in docs.filter(|path| path.ends_with(".md")).chain([in_repository("README.md")]) {
        let page = std::fs::read_to_string(&path).unwrap();
        let folder = Folder::new();
        for name in ["examples", "sql"] {
            std::os::unix::fs::symlink(in_repository(name), folder.path(name)).unwrap();
        }
        for block in blocks(&page, "console") {
            for (command, shown) in block.strip_prefix("$ ").unwrap().split("\n$ ").map(split_command) {
                commands += 1;
                let printed = printed_by(command, &folder);
                if !agrees(printed.trim(), shown.trim()) {
                    faults.push(format!("{path}: {command}\nprints\n{printed}"));
                }
            }
        }
        // The examples of the functions have a test of their own, which compares their values.
        for sql in blocks(&page, "sql").into_iter().filter(|_| !path.ends_with("functions.md")) {
            let output = program().args([&sample(), "-c", sql]).current_dir(folder.root()).output().unwrap();
            faults.extend(
                (!output.status.success()).then(|| format!("{path}: {}", String::from_utf8_lossy(&output.stderr))),
            );
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(commands > 20);
}
