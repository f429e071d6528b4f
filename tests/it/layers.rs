//! Reads the imports of `src/`, and holds them to the layers of `docs/architecture.md`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// From the top down. A module may import from its own line and from those below it.
const LAYERS: [&[&str]; 13] = [
    &["cli", "server"],
    &["engine"],
    &["plot", "write"],
    &["session", "distributed"],
    &["question"],
    &["table", "function", "optimizer"],
    &["scan"],
    &["study"],
    &["ingest"],
    &["index", "format"],
    &["archive"],
    &["store"],
    &["codec", "method", "base"],
];

/// The same within `scan`. Its other files lie below all of these.
const STAGES: [&[&str]; 6] =
    [&["source", "partition"], &["plan"], &["decode"], &["fetch"], &["prune"], &["spec", "filter", "page"]];

/// A module or an item, from the root of the crate.
type ItemPath = Vec<String>;

#[derive(Default)]
struct Module {
    imports: Vec<ItemPath>,
    exports: Vec<ItemPath>,
}

/// Words, `::`, and single marks. Comments are left out.
fn tokens(source: &str) -> Vec<String> {
    let mut tokens = Vec::new();
    for line in source.lines().filter(|line| !line.trim_start().starts_with("//")) {
        let mut rest = line.trim_start();
        while let Some(first) = rest.chars().next() {
            let word = rest.find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap_or(rest.len());
            let length = if rest.starts_with("::") { 2 } else { word.max(first.len_utf8()) };
            tokens.push(rest[..length].to_owned());
            rest = rest[length..].trim_start();
        }
    }
    tokens
}

/// Takes one path, or a tree such as `a::{b, c::d}`, from the front of `tokens`.
fn read_paths(tokens: &mut &[String], mut path: ItemPath, found: &mut Vec<ItemPath>) {
    while let [first, rest @ ..] = *tokens {
        *tokens = rest;
        match first.as_str() {
            "{" => {
                while tokens[0] != "}" {
                    read_paths(tokens, path.clone(), found);
                    *tokens = &tokens[usize::from(tokens[0] == ",")..];
                }
                *tokens = &tokens[1..];
                return;
            }
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" => {}
            name => path.push(name.to_owned()),
        }
        if tokens[0] != "::" {
            break;
        }
        *tokens = &tokens[1..];
    }
    found.push(path);
}

fn read_module(name: &ItemPath, source: &str) -> Module {
    // Unit tests take their own file's items so.
    let tokens = tokens(&source.replace("use super::*;", ""));
    let children: Vec<&String> = tokens.windows(2).filter(|pair| pair[0] == "mod").map(|pair| &pair[1]).collect();
    let mut module = Module::default();
    let mut rest = &tokens[..];
    while let [first, second, ..] = rest {
        let before = &tokens[..tokens.len() - rest.len()];
        let is_ours = ["crate", "super", "self"].contains(&first.as_str()) || children.contains(&first);
        // `pub(in crate::question)` imports nothing.
        if !is_ours || second != "::" || before.last().is_some_and(|token| token == "::" || token == "in") {
            rest = &rest[1..];
            continue;
        }
        let is_export = matches!(before, [.., public, word] if word == "use" && (public == "pub" || public == ")"));
        read_paths(&mut rest, name.clone(), if is_export { &mut module.exports } else { &mut module.imports });
    }
    module
}

fn read_folder(folder: &Path, name: &ItemPath, modules: &mut BTreeMap<ItemPath, Module>) {
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let mut name = name.clone();
        if !matches!(stem, "mod" | "lib") {
            name.push(stem.to_owned());
        }
        if path.is_dir() && stem != "bin" {
            read_folder(&path, &name, modules);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            modules.insert(name.clone(), read_module(&name, &std::fs::read_to_string(&path).unwrap()));
        }
    }
}

/// The module that defines `item`, through any re-exports.
fn home(modules: &BTreeMap<ItemPath, Module>, item: &[String]) -> ItemPath {
    let length = (0..=item.len()).rfind(|&length| modules.contains_key(&item[..length])).unwrap();
    let exports = &modules[&item[..length]].exports;
    match exports.iter().find(|export| export.last() == item.get(length) && export[..] != item[..=length]) {
        Some(export) => home(modules, export),
        None => item[..length].to_vec(),
    }
}

/// For each file, the other files that it imports from.
fn imports() -> BTreeMap<ItemPath, BTreeSet<ItemPath>> {
    let mut modules = BTreeMap::new();
    read_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &Vec::new(), &mut modules);
    let mut imports = BTreeMap::new();
    for (name, module) in &modules {
        let homes = module.imports.iter().map(|item| home(&modules, item));
        imports.insert(name.clone(), homes.filter(|home| home != name).collect());
    }
    imports
}

fn rank(lines: &[&[&str]], name: &str) -> Option<usize> {
    lines.iter().position(|line| line.contains(&name))
}

#[test]
fn no_file_imports_from_a_layer_above_it() {
    let imports = imports();
    assert!(imports.values().flatten().count() > 300, "the imports were not found");
    let layer =
        |file: &ItemPath| file.first().map(|top| rank(&LAYERS, top).unwrap_or_else(|| panic!("{top} has no layer")));
    let stage = |file: &ItemPath| match &file[..] {
        [top, name, ..] if top == "scan" => rank(&STAGES, name).unwrap_or(STAGES.len()),
        _ => 0,
    };
    let mut upward = Vec::new();
    for (file, used) in &imports {
        for other in used.iter().filter(|other| (layer(other), stage(other)) < (layer(file), stage(file))) {
            upward.push(format!("{} imports {}", file.join("/"), other.join("/")));
        }
    }
    assert!(upward.is_empty(), "{upward:#?}");
}

#[test]
fn no_files_import_each_other() {
    let imports = imports();
    let mut circles = Vec::new();
    for start in imports.keys() {
        let mut seen = BTreeSet::new();
        let mut trails = std::collections::VecDeque::from([vec![start]]);
        while let Some(trail) = trails.pop_front() {
            let used = &imports[trail[trail.len() - 1]];
            if used.contains(start) {
                circles.push(trail.iter().map(|file| file.join("/")).collect::<Vec<_>>().join(" -> "));
                break;
            }
            trails.extend(used.iter().filter(|next| seen.insert(*next)).map(|next| [&trail[..], &[next]].concat()));
        }
    }
    assert!(circles.is_empty(), "{circles:#?}");
}
