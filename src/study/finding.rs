//! Decides which of the files that a source names are its runs.

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::base::error::{At, Error, Result};
use crate::format::{needs_other_converter, refuse_folder};
use crate::store::{Finds, Found, Io, Location, RunFormat, Shape, is_glob, search};

/// What runs are looked for, which decides what a folder means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// Its archives, or if it has none its runs in other formats.
    Reading,
    /// All its runs, each once: an archive counts only if no run in another format has its name.
    Importing,
}

/// What `source` names, with its runs as the `archives`. Finding none is an error.
pub(crate) async fn find_runs(io: &Io, source: &Location, purpose: Purpose) -> Result<Finds> {
    let mut finds = search(io, source).await.at(source)?;
    match purpose {
        Purpose::Reading if finds.has_archives() => return Ok(finds),
        Purpose::Reading => warn_of_mixture(io, source, &finds.other_runs),
        Purpose::Importing => {
            let names: HashSet<&str> = finds.other_runs.iter().map(|found| stem(&found.location)).collect();
            finds.archives.retain(|found| !found.is_archive() || !names.contains(stem(&found.location)));
        }
    }
    finds.take_other_runs(io);
    let vendor_runs = vendor_runs(&finds);
    match vendor_runs.first() {
        None if finds.archives.is_empty() => return Err(advice_for(io, source).await),
        None => {}
        Some(first) if finds.archives.is_empty() => return Err(advice_for(io, first).await),
        Some(first) if purpose == Purpose::Reading => {
            let more =
                if vendor_runs.len() > 1 { format!("{} runs, such as ", vendor_runs.len()) } else { String::new() };
            io.warn(format!("left out {more}{}", advice_for(io, first).await));
        }
        Some(_) => {
            for location in vendor_runs {
                finds.archives.push(Found { shape: Shape::Unreadable(nothing_found(io, &location).await), location });
            }
        }
    }
    Ok(finds)
}

async fn advice_for(io: &Io, location: &Location) -> Error {
    nothing_found(io, location).await.at(location)
}

async fn nothing_found(io: &Io, source: &Location) -> Error {
    const RUNS: &str = "no mzPeak archive, and no run in mzML or another format that is read here";
    if is_glob(source) && !source.local_path().is_some_and(|path| path.exists()) {
        return Error::NotFound(format!("it matches {RUNS}"));
    }
    refuse_folder(io, source).await.unwrap_or_else(|| Error::NotFound(format!("the folder holds {RUNS}")))
}

/// The name of a file or folder without its extension.
pub(crate) fn stem(location: &Location) -> &str {
    let name = location.file_name();
    let known = RunFormat::split_name(name).map(|(_, stem)| stem);
    known.or_else(|| Some(name.rsplit_once('.')?.0)).unwrap_or(name)
}

/// The files and folders that only another program reads, unless a run of the same name was found.
fn vendor_runs(finds: &Finds) -> Vec<Location> {
    let Some(top) = &finds.listed else { return Vec::new() };
    let converted: HashSet<&str> = finds.archives.iter().map(|found| stem(&found.location)).collect();
    let mut runs = BTreeMap::new();
    for file in &finds.other_files {
        let above = file.ancestors().take_while(|folder| folder.path().len() >= top.path().len());
        let places = std::iter::once(file.clone()).chain(above);
        // The outermost, since a vendor's folder may hold files that are named as runs are.
        if let Some(run) = places.filter(|place| needs_other_converter(place, &[]).is_some()).last() {
            let is_converted = |(at, _)| converted.contains(&run.file_name()[..at]);
            if !run.file_name().match_indices('.').any(is_converted) {
                runs.insert(run.path().to_owned(), run);
            }
        }
    }
    runs.into_values().collect()
}

/// Every file counts as a run, which may not be meant where two are of one acquisition, or one is a library.
fn warn_of_mixture(io: &Io, source: &Location, runs: &[Found]) {
    const REMEDY: &str = "a glob such as '*.mzML' takes one format";
    let mut first_of_name = HashMap::new();
    for Found { location, .. } in runs {
        if let Some(first) = first_of_name.insert((location.parent().canonical(), stem(location)), location) {
            return io.warn(format!("{source}: {first} and {location} count as two runs; {REMEDY}"));
        }
    }
    let is_peak_list = |found: &&Found| found.format().is_some_and(RunFormat::is_peak_list);
    if let Some(list) = runs.iter().find(is_peak_list).filter(|_| !runs.iter().all(|found| is_peak_list(&found))) {
        io.warn(format!("{source}: the peak list {} counts as a run too; {REMEDY}", list.location));
    }
}
