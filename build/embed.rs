//! Makes the text files of a folder part of the program.

use std::fmt::Write;
use std::io::Result;
use std::path::{Path, PathBuf};

/// Writes `output` into `OUT_DIR`: an expression with the path below `folder` and the content of each file that has one of
/// the `extensions`.
pub fn folder(folder: &str, extensions: &[&str], output: &str) -> Result<()> {
    println!("cargo::rerun-if-changed={folder}");
    let mut names = Vec::new();
    list(Path::new(folder), "", &mut names)?;
    names.retain(|name| name.rsplit_once('.').is_some_and(|(_, extension)| extensions.contains(&extension)));
    names.sort();
    let mut code = String::from("&[\n");
    for name in names {
        let path = format!("/{folder}/{name}");
        let _ = writeln!(code, "({name:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?}))),");
    }
    std::fs::write(PathBuf::from(std::env::var_os("OUT_DIR").unwrap_or_default()).join(output), code + "]")
}

/// Hidden files do not count.
fn list(folder: &Path, prefix: &str, names: &mut Vec<String>) -> Result<()> {
    for entry in std::fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with('.') {
            continue;
        }
        if entry.path().is_dir() {
            list(&entry.path(), &format!("{prefix}{name}/"), names)?;
        } else {
            names.push(format!("{prefix}{name}"));
        }
    }
    Ok(())
}
