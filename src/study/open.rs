//! Finds and opens the runs of several sources.

use std::collections::HashSet;

use datafusion::arrow::datatypes::{DataType, Field};
use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt, stream};

use super::names::run_names;
use super::run::Run;
use super::sources::Sources;
use crate::archive::needs_other_converter;
use crate::error::{At, Error, Result};
use crate::store::{Found, Io, Location, search};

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

    pub(crate) async fn open(io: &Io, sources: &Sources) -> Result<Self> {
        let open = |(name, found): (String, Found)| {
            let io = io.clone();
            spawned(async move { Run::open(&io, name, found).await })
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
