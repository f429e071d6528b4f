//! A search as a question: the shards of study indexes answer for their runs, and archives for the rest.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};

use super::archives::{ArchiveSearch, warn_of_profiles};
use super::hits::{Hit, as_batch, columns};
use super::library::Library;
use super::options::SearchOptions;
use super::queries::Queries;
use super::scorer::Scorers;
use super::shard::{Floors, search_shard};
use crate::base::error::Result;
use crate::index::IndexKind;
use crate::question::by_run::{Question, Reader};
use crate::scan::Column;
use crate::study::{Run, ShardRuns, by_shard};
use crate::table::with_precursors;

const BATCH_HITS: usize = 8192;

type Hits = BoxStream<'static, Result<Vec<Hit>>>;

#[derive(Debug)]
pub(crate) struct Search {
    scorers: Arc<Scorers>,
    columns: Vec<Column>,
}

impl Search {
    /// Each of `queries` has a precursor, if `options` need one.
    pub(crate) fn new(queries: Arc<Queries>, options: SearchOptions) -> Self {
        let columns = columns(&options, &queries.kept.types());
        Self { scorers: Arc::new(Scorers::new(Library::new(queries, options))), columns }
    }

    pub(crate) fn queries(&self) -> &Queries {
        &self.scorers.library.queries
    }

    pub(crate) fn options(&self) -> &SearchOptions {
        &self.scorers.library.options
    }
}

/// One execution of a search.
#[derive(Clone)]
struct Searching {
    reader: Reader,
    scorers: Arc<Scorers>,
    runs: Arc<[Run]>,
    floors: Arc<Floors>,
}

impl Searching {
    async fn in_shard(self, shard: ShardRuns) -> Hits {
        let (io, shard) = (&self.reader.io, Arc::new(shard));
        let found = search_shard(&self.reader, &self.scorers, &self.runs, &shard, &self.floors).await;
        let Some(Some(hits)) = IndexKind::OfStudy.or_fall_back(io, found) else {
            return self.in_archives(shard.runs.iter().map(|(_, place)| *place).collect()).await;
        };
        self.reader.metrics.index_runs.add(shard.runs.len());
        for &(id, count) in &shard.shard.profiles {
            shard.place_of(id).into_iter().for_each(|place| warn_of_profiles(io, &self.runs[place], 2, count));
        }
        stream::iter([Ok(hits)]).boxed()
    }

    async fn in_archives(self, places: Vec<usize>) -> Hits {
        let mut runs: Vec<Run> = places.into_iter().map(|place| self.runs[place].clone()).collect();
        if self.reader.io.options.pruning {
            runs = with_precursors(&self.reader.io, runs, &self.scorers.library.precursors).await;
        }
        if runs.is_empty() {
            return stream::empty().boxed();
        }
        ArchiveSearch::new(self.reader, self.scorers, self.runs).hits(runs)
    }
}

impl Question for Search {
    fn name(&self) -> &'static str {
        "search"
    }

    fn columns(&self) -> &[Column] {
        &self.columns
    }

    fn order(&self) -> &'static [&'static str] {
        &[]
    }

    fn rows(self: Arc<Self>, reader: Reader, runs: Vec<Run>) -> BoxStream<'static, Result<RecordBatch>> {
        let shards =
            if reader.io.options.pruning && self.options().ms_level == 2 { by_shard(&runs) } else { Vec::new() };
        let mut is_in_shard = vec![false; runs.len()];
        shards.iter().flat_map(|shard| &shard.runs).for_each(|&(_, place)| is_in_shard[place] = true);
        let others = (0..runs.len()).filter(|&place| !is_in_shard[place]).collect();

        let runs: Arc<[Run]> = runs.into();
        let floors = Arc::new(Floors::new(self.options().top));
        let searching = Searching { reader, scorers: Arc::clone(&self.scorers), runs: Arc::clone(&runs), floors };
        let of_others = stream::once(searching.clone().in_archives(others));
        let of_shards = stream::iter(shards).then(move |shard| searching.clone().in_shard(shard));
        let batches = move |hits: Vec<Hit>| {
            let (search, runs) = (Arc::clone(&self), Arc::clone(&runs));
            stream::iter((0..hits.len()).step_by(BATCH_HITS)).map(move |start| {
                as_batch(&hits[start..hits.len().min(start + BATCH_HITS)], &search.columns, search.queries(), &runs)
            })
        };
        of_shards.chain(of_others).flatten().map_ok(batches).try_flatten().boxed()
    }
}
