//! Finds one spectrum by the names that a Universal Spectrum Identifier has for its run and its scan.

use std::sync::Arc;

use datafusion::common::runtime::SpawnedTask;
use datafusion::execution::TaskContext;

use crate::archive::{Archive, Attribute, Entity, Kind, SpectrumCatalog};
use crate::base::error::{Error, Result, bad_usage};
use crate::format::TermRecord;
use crate::question::records::StoredRun;
use crate::store::Io;
use crate::study::{Run, stem};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct SpectrumName {
    /// As in the tables, or the name of its file, perhaps after the last `[folders]` on the way to that.
    pub(crate) run: String,
    pub(crate) key: SpectrumKey,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum SpectrumKey {
    ScanNumber(i64),
    /// Its `spectrum_index`.
    Index(i64),
    /// The values of its `id`, in their order.
    NativeId(Vec<String>),
}

pub(super) async fn find_spectrum(
    task: Arc<TaskContext>,
    io: &Io,
    runs: &[Run],
    name: &SpectrumName,
) -> Result<TermRecord> {
    let run = find_run(runs, &name.run)?;
    let _reading_ahead = read_ahead(io, run);
    let (stored, indexes, key) = match &name.key {
        SpectrumKey::NativeId(values) => {
            let stored = StoredRun::open_briefly(task, io, run).await?;
            let has_values = |index: &i64| {
                stored.id_of(*index).split_whitespace().filter_map(|pair| pair.rsplit('=').next()).eq(values)
            };
            let indexes = stored.indexes().iter().copied().filter(has_values).collect();
            (stored, indexes, format!("the native id {:.100}", values.join(",")))
        }
        SpectrumKey::Index(index) => {
            let stored = StoredRun::open_bare(task, io, run).await?;
            let indexes = Vec::from_iter(stored.indexes().binary_search(index).ok().map(|_| *index));
            (stored, indexes, format!("the index {index}"))
        }
        SpectrumKey::ScanNumber(number) => {
            let indexes = with_scan_number(io, run, *number).await?;
            (StoredRun::open_bare(task, io, run).await?, indexes, format!("the scan number {number}"))
        }
    };
    match indexes[..] {
        [] => Err(Error::NotFound(format!("the run '{}' has no spectrum with {key}", run.name))),
        [index] => stored.record(index).await,
        [first, second, ..] => bad_usage!(
            "{} spectra of the run '{}' have {key}; name one by its index, such as index:{first} or index:{second}",
            indexes.len(),
            run.name
        ),
    }
}

/// Brings into the cache on other threads what is needed last, which for a run that is not there yet is half of the
/// work. Whatever fails here fails again where it is needed.
fn read_ahead(io: &Io, run: &Run) -> [SpawnedTask<Result>; 2] {
    async fn footers(io: Io, archive: Arc<Archive>) -> Result {
        archive.signal(&io, Entity::Spectrum, Kind::Peaks).await?;
        archive.signal(&io, Entity::Spectrum, Kind::DataArrays).await.map(drop)
    }
    async fn precursors(io: Io, archive: Arc<Archive>) -> Result {
        let catalog = SpectrumCatalog::load(&io, &archive, Entity::Spectrum).await?;
        catalog.attribute(&io, Attribute::PrecursorMz).await.map(drop)
    }
    [
        SpawnedTask::spawn(footers(io.clone(), Arc::clone(&run.archive))),
        SpawnedTask::spawn(precursors(io.clone(), Arc::clone(&run.archive))),
    ]
}

async fn with_scan_number(io: &Io, run: &Run, number: i64) -> Result<Vec<i64>> {
    let catalog = SpectrumCatalog::load(io, &run.archive, Entity::Spectrum).await?;
    let numbers = catalog.attribute(io, Attribute::ScanNumber).await?;
    let spectra = catalog.indexes.iter().zip(numbers.iter());
    Ok(spectra.filter(|(_, own)| **own == number as f64).map(|(index, _)| *index).collect())
}

fn find_run<'a>(runs: &'a [Run], name: &str) -> Result<&'a Run> {
    for spelling in spellings(name) {
        if let Some(run) = runs.iter().find(|run| run.name == spelling) {
            return Ok(run);
        }
        let mut namesakes = runs.iter().filter(|run| has_file(run, &spelling));
        match (namesakes.next(), namesakes.next()) {
            (None, _) => {}
            (Some(only), None) => return Ok(only),
            (Some(one), Some(other)) => bad_usage!("'{spelling}' may be the run '{}' or '{}'", one.name, other.name),
        }
    }
    Err(Error::NotFound(format!("there is no run '{name:.200}'")))
}

fn has_file(run: &Run, name: &str) -> bool {
    let location = &run.archive.location;
    match name.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        Some((folder, name)) => {
            let is_in_folder =
                || format!("/{}", location.parent().path()).ends_with(&format!("/{}", folder.trim_matches('/')));
            stem(location) == name && is_in_folder()
        }
        None => stem(location) == name,
    }
}

/// The name as it is, and without the extension of an instrument's file or of a converted one. Some clients put a USI
/// into a URL unescaped, and its `+` then arrives as a space.
fn spellings(run: &str) -> Vec<String> {
    const EXTENSIONS: [&str; 10] = ["mzpeak", "raw", "d", "wiff", "wiff2", "mzml", "mzmlb", "mzxml", "mgf", "cdf"];
    let is_known = |(_, extension): &(&str, &str)| EXTENSIONS.iter().any(|known| known.eq_ignore_ascii_case(extension));
    let bare = run.strip_suffix(".gz").unwrap_or(run).rsplit_once('.').filter(is_known).map(|(stem, _)| stem);
    let mut spellings: Vec<String> = [run].into_iter().chain(bare).map(str::to_owned).collect();
    if run.contains(' ') {
        spellings.extend(spellings.clone().iter().map(|name| name.replace(' ', "+")));
    }
    spellings
}
