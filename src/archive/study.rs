//! Several sources as one set of runs, each with a name and the values of its Hive folders.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::common::ScalarValue;
use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt, stream};
use percent_encoding::percent_decode_str;

use super::identify::needs_other_converter;
use super::open::Archive;
use crate::error::{At, Error, Result, bad_usage};
use crate::store::{Found, Io, Location, StorageOptions, search};

/// The archives behind a set of tables: files, folders and globs, as paths or URLs.
#[derive(Debug, Clone)]
pub struct Sources {
    pub(crate) locations: Vec<Location>,
    pub(crate) storage: StorageOptions,
}

impl Sources {
    /// Sources from paths or URLs. Nothing is read until a query needs it.
    pub fn new(sources: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let locations =
            sources.into_iter().map(|source| Location::parse(source.as_ref())).collect::<Result<Vec<_>>>()?;
        if locations.is_empty() {
            bad_usage!("at least one source is needed");
        }
        Ok(Self { locations, storage: StorageOptions::default() })
    }

    /// Adds storage options that hold for these sources only.
    #[must_use]
    pub fn with_storage_options(self, storage: StorageOptions) -> Self {
        Self { storage, ..self }
    }
}

/// One archive of a study, under its name.
#[derive(Debug, Clone)]
pub(crate) struct Run {
    pub(crate) name: String,
    pub(crate) archive: Arc<Archive>,
    /// The `key=value` folders above the archive.
    folders: Vec<(String, Option<String>)>,
}

impl Run {
    /// The value of a Hive folder, as the type of its column.
    pub(crate) fn folder_value(&self, key: &str, ty: &DataType) -> Result<ScalarValue> {
        let value = self.folders.iter().rfind(|(name, _)| name == key).and_then(|(_, value)| value.clone());
        ScalarValue::Utf8(value).cast_to(ty).at(&self.archive.location)
    }
}

/// The runs that a set of sources names at one moment.
#[derive(Debug, Clone)]
pub(crate) struct Study {
    pub(crate) runs: Vec<Run>,
}

/// Keeps the results, or with `mzpeak.skip_bad_sources` the good ones. Losing all is still an error.
async fn gather<T>(io: &Io, tasks: Vec<BoxFuture<'_, Result<T>>>) -> Result<Vec<T>> {
    let mut kept = Vec::new();
    let mut last_failure = None;
    let mut results = stream::iter(tasks).buffered(io.concurrency());
    while let Some(result) = results.next().await {
        match result {
            Ok(value) => kept.push(value),
            Err(error) if io.options.skip_bad_sources => {
                log::warn!("left out {error}");
                last_failure = Some(error);
            }
            Err(error) => return Err(error),
        }
    }
    match last_failure {
        Some(error) if kept.is_empty() => Err(error.at("no source could be opened")),
        _ => Ok(kept),
    }
}

/// Runs `work` on a task of its own, so that parsing spreads over the cores.
fn spawned<T: Send + 'static>(work: impl Future<Output = Result<T>> + Send + 'static) -> BoxFuture<'static, Result<T>> {
    async { datafusion::common::runtime::SpawnedTask::spawn(work).await? }.boxed()
}

/// The archives that `source` names. A vendor's folder has none, and gets the advice to convert it.
async fn search_or_advise(io: &Io, source: &Location) -> Result<Vec<Found>> {
    let found = search(io, source).await;
    if matches!(found, Err(Error::NotFound(_)))
        && source.local_path().is_some_and(|path| path.is_dir())
        && let Some(advice) = needs_other_converter(source, &[])
    {
        return Err(advice.at(source));
    }
    found.at(source)
}

impl Study {
    /// Everything that `sources` name, each once, with its run name.
    pub(crate) async fn find(io: &Io, sources: &Sources) -> Result<Vec<(String, Found)>> {
        let searches = sources.locations.iter().map(|source| search_or_advise(io, source).boxed());
        let mut seen = HashSet::new();
        let found = gather(io, searches.collect()).await?.into_iter().flatten();
        let found: Vec<Found> = found.filter(|found| seen.insert(found.location.identity())).collect();
        Ok(run_names(&found).into_iter().zip(found).collect())
    }

    pub(crate) async fn open_run(io: &Io, name: String, found: Found) -> Result<Run> {
        let location = found.location.clone();
        let archive = Arc::new(Archive::open(io, found).await.at(&location)?);
        Ok(Run { name, folders: hive_folders(&location), archive })
    }

    pub(crate) async fn open(io: &Io, sources: &Sources) -> Result<Self> {
        let open = |(name, found): (String, Found)| {
            let io = io.clone();
            spawned(async move { Self::open_run(&io, name, found).await })
        };
        Ok(Self { runs: gather(io, Self::find(io, sources).await?.into_iter().map(open).collect()).await? })
    }

    /// Asks every run something, such as its columns. A run that cannot answer is a bad source.
    pub(crate) async fn survey<T, F>(&mut self, io: &Io, ask: impl Fn(Io, Run) -> F) -> Result<Vec<T>>
    where
        T: Send + 'static,
        F: Future<Output = Result<T>> + Send + 'static,
    {
        let tasks = self.runs.drain(..).map(|run| {
            let answer = ask(io.clone(), run.clone());
            spawned(async { Ok::<_, Error>((run, answer.await?)) })
        });
        let answers;
        (self.runs, answers) = gather(io, tasks.collect()).await?.into_iter().unzip();
        Ok(answers)
    }

    /// A column for each Hive key: BIGINT if all of its values are plain whole numbers, else text.
    pub(crate) fn folder_fields(&self) -> Vec<Field> {
        let mut fields: Vec<Field> = Vec::new();
        for (key, value) in self.runs.iter().flat_map(|run| &run.folders) {
            let at = fields.iter().position(|field| field.name() == key).unwrap_or_else(|| {
                fields.push(Field::new(key, DataType::Int64, true));
                fields.len() - 1
            });
            if value.as_ref().is_some_and(|text| !text.parse::<i64>().is_ok_and(|number| number.to_string() == *text)) {
                fields[at].set_data_type(DataType::Utf8);
            }
        }
        fields
    }
}

fn hive_folders(location: &Location) -> Vec<(String, Option<String>)> {
    let pairs = location.path().rsplit('/').skip(1).filter_map(|folder| folder.split_once('='));
    let pairs = pairs.filter(|(key, _)| !key.is_empty() && key.chars().all(|c| c.is_alphanumeric() || c == '_'));
    let value = |text: &str| {
        (!matches!(text, "" | "__HIVE_DEFAULT_PARTITION__"))
            .then(|| percent_decode_str(text).decode_utf8_lossy().into_owned())
    };
    let mut folders: Vec<_> = pairs.map(|(key, text)| (key.to_lowercase(), value(text))).collect();
    folders.reverse();
    folders
}

/// The file name without its extension, lengthened by parent folders only where two would clash.
fn run_names(found: &[Found]) -> Vec<String> {
    let candidates = |(at, found): (usize, &Found)| {
        let mut parts = found.location.parts();
        let file = parts.pop().unwrap_or_default();
        let is_folder = matches!(found.shape, crate::store::Shape::Folder { .. });
        let stem = file
            .rsplit_once('.')
            .filter(|(stem, extension)| !stem.is_empty() && (!is_folder || extension.eq_ignore_ascii_case("mzpeak")));
        let mut names = vec![stem.map_or(&*file, |(stem, _)| stem).to_owned()];
        while let (Some(parent), Some(name)) = (parts.pop(), names.last()) {
            names.push(format!("{parent}/{name}"));
        }
        // Files in one folder can differ by their extensions alone, and URLs by their queries.
        names.extend([file.clone(), found.location.canonical(), format!("{file}#{}", at + 1)]);
        names
    };
    let candidates: Vec<Vec<String>> = found.iter().enumerate().map(candidates).collect();
    let mut depths = vec![0; found.len()];
    loop {
        let mut counts: HashMap<&str, usize> = HashMap::new();
        for (names, &depth) in candidates.iter().zip(&depths) {
            *counts.entry(&names[depth]).or_default() += 1;
        }
        let mut changed = false;
        for (names, depth) in candidates.iter().zip(&mut depths) {
            if counts[names[*depth].as_str()] > 1 && *depth + 1 < names.len() {
                (*depth, changed) = (*depth + 1, true);
            }
        }
        if !changed {
            return candidates.iter().zip(depths).map(|(names, depth)| names[depth].clone()).collect();
        }
    }
}
