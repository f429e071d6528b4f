//! The names of runs.

use std::collections::HashMap;

use crate::store::{Found, RunFormat, Shape};

/// The file name without its extension, lengthened by parent folders only where two would clash.
pub(super) fn run_names(found: &[Found]) -> Vec<String> {
    let mut names: Vec<String> = found.iter().map(|found| stem(found).to_owned()).collect();
    let mut depths = vec![0; found.len()];
    loop {
        let mut counts: HashMap<&str, usize> = HashMap::with_capacity(names.len());
        for name in &names {
            *counts.entry(name).or_default() += 1;
        }
        let clashing: Vec<usize> = (0..names.len()).filter(|&at| counts[names[at].as_str()] > 1).collect();
        let mut is_changed = false;
        for at in clashing {
            if let Some(longer) = longer_names(&found[at], at).into_iter().nth(depths[at]) {
                names[at] = longer;
                depths[at] += 1;
                is_changed = true;
            }
        }
        if !is_changed {
            return names;
        }
    }
}

fn file_name(found: &Found) -> &str {
    found.location.parts().next_back().unwrap_or_default()
}

fn stem(found: &Found) -> &str {
    let known = found.format().and(RunFormat::split_name(file_name(found)));
    if let Some((_, stem)) = known.filter(|(_, stem)| !stem.is_empty()) {
        return stem;
    }
    let is_folder = matches!(found.shape, Shape::Folder { .. });
    match file_name(found).rsplit_once('.') {
        Some((stem, extension)) if !stem.is_empty() && (!is_folder || extension.eq_ignore_ascii_case("mzpeak")) => stem,
        _ => file_name(found),
    }
}

/// What the run at position `at` may be called in place of its stem, from the best name to the last resort.
fn longer_names(found: &Found, at: usize) -> Vec<String> {
    let mut names = Vec::new();
    let mut name = stem(found).to_owned();
    for parent in found.location.parts().rev().skip(1) {
        name = format!("{parent}/{name}");
        names.push(name.clone());
    }
    // Files in one folder can differ by their extensions alone, and URLs by their queries.
    let file = file_name(found);
    names.extend([file.to_owned(), found.location.canonical(), format!("{file}#{}", at + 1)]);
    names
}
