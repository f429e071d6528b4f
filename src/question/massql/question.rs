//! MassQL as a question to each run.

use std::sync::Arc;
use std::task::{Context, Poll, ready};

use datafusion::arrow::array::RecordBatch;
use futures::future::BoxFuture;
use futures::stream::{self, BoxStream};
use futures::{FutureExt, StreamExt, TryStreamExt};

use super::columns::{as_batch, columns};
use super::parser::parse;
use super::postings::possible_spectra;
use super::query::{Level, Query, Values};
use super::rows::Portion;
use super::selection::Selection;
use super::sieve::Sieve;
use super::store::Store;
use crate::base::error::Result;
use crate::question::by_run::{GatheredRun, Gatherer, MOST_RUNS_OF_SPECTRA, Question, Reader};
use crate::scan::{Column, Windows, work_ahead};
use crate::study::Run;

type Batches = BoxStream<'static, Result<RecordBatch>>;

/// One query, or several that had `|||` between them.
#[derive(Debug)]
pub(crate) struct MassQl {
    #[cfg(feature = "distributed")]
    pub(crate) text: String,
    queries: Vec<Query>,
    columns: Vec<Column>,
}

impl MassQl {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let queries = parse(text)?;
        Ok(Self {
            #[cfg(feature = "distributed")]
            text: text.to_owned(),
            columns: columns(&queries),
            queries,
        })
    }

    pub(super) fn warnings(&self) -> impl Iterator<Item = &'static str> {
        self.queries.iter().flat_map(|query| &query.warnings).copied()
    }

    /// The sieve that a study index can fill for all runs at once.
    fn study_sieve(&self) -> Option<Sieve> {
        let [query] = &self.queries[..] else { return None };
        Sieve::new(query, Level::Ms2).or_else(|| Sieve::new(query, Level::Ms1))
    }

    /// `runs` in their order, each with the points for its sieve, or with a sieve that postings have filled.
    async fn sifted(
        self: Arc<Self>,
        reader: Reader,
        runs: Vec<Run>,
    ) -> BoxStream<'static, Result<(GatheredRun, Option<Sieve>)>> {
        let io = &reader.io;
        let possible = match &self.queries[..] {
            [query] if io.options.pruning => possible_spectra(io, query, &runs).await,
            _ => vec![None; runs.len()],
        };
        let others = runs.iter().zip(&possible).filter(|(_, own)| own.is_none()).map(|(run, _)| run.clone()).collect();
        let mut others = match self.study_sieve().filter(|_| io.options.pruning) {
            Some(sieve) => {
                let ms_level = Some(if sieve.level == Level::Ms1 { 1 } else { 2 });
                Gatherer { reader: reader.clone(), wanted: sieve.wanted(), ms_level }.run_by_run(others)
            }
            None => GatheredRun::without_points(others),
        };
        reader.metrics.index_runs.add(possible.iter().flatten().count());
        let mut all = runs.into_iter().zip(possible).peekable();
        let next = move |context: &mut Context| match all.next_if(|(_, indexes)| indexes.is_some()) {
            Some((run, indexes)) => {
                Poll::Ready(Some(Ok((GatheredRun { run, points: None }, indexes.map(Sieve::passing)))))
            }
            None => {
                let gathered = ready!(others.poll_next_unpin(context));
                all.next();
                Poll::Ready(gathered.map(|gathered| Ok((gathered?, None))))
            }
        };
        stream::poll_fn(next).boxed()
    }

    /// The rows of each query. The first batch of each is made here, and any others when they are asked for.
    async fn answer(
        self: Arc<Self>,
        reader: Reader,
        gathered: GatheredRun,
        mut sieved: Option<Sieve>,
    ) -> Result<Vec<Batches>> {
        let GatheredRun { run, points } = gathered;
        if let (Some(points), Some(mut sieve)) = (points, self.study_sieve()) {
            sieve.add(&points.in_order()?);
            sieved = Some(sieve);
        }
        if sieved.as_ref().is_some_and(|sieve| !sieve.passes_any()) {
            return Ok(Vec::new());
        }
        reader.metrics.runs.read.add(1);
        let mut answers = Vec::new();
        for (query_index, query) in self.queries.iter().enumerate() {
            let selection = select(&reader, &run, query.clone(), sieved.take()).await?;
            let mut batches = Arc::clone(&self).batches(query_index, selection);
            let first = batches.try_next().await?;
            answers.push(stream::iter(first.map(Ok)).chain(batches).boxed());
        }
        Ok(answers)
    }

    fn batches(self: Arc<Self>, query_index: usize, selection: Selection) -> Batches {
        let mut portions = selection.portions();
        portions.reverse();
        // The selection goes with its last portion, and so do the spectra that it keeps.
        let next = move |(selection, mut portions): (Option<Selection>, Vec<Portion>)| {
            let question = Arc::clone(&self);
            async move {
                let (Some(mut selection), Some(portion)) = (selection, portions.pop()) else { return Ok(None) };
                let rows = selection.rows(&portion).await?;
                let batch = as_batch(&question.columns, query_index, &selection, &rows)?;
                Ok(Some((batch, ((!portions.is_empty()).then_some(selection), portions))))
            }
        };
        stream::try_unfold((Some(selection), portions), next).fuse().boxed()
    }
}

/// Answers the subqueries of `query`, and then finds its scans.
fn select<'a>(
    reader: &'a Reader,
    run: &'a Run,
    mut query: Query,
    sieved: Option<Sieve>,
) -> BoxFuture<'a, Result<Selection>> {
    async move {
        for condition in query.conditions.iter_mut().chain(&mut query.filters) {
            let Values::Subquery(subquery) = &condition.values else { continue };
            let mut found = select(reader, run, (**subquery).clone(), None).await?;
            let mut precursors = Vec::new();
            for portion in found.portions() {
                let rows = found.rows(&portion).await?;
                precursors.extend(rows.iter().map(|row| found.store.scans.list[row.scan].precursor));
                precursors.retain(|mz| mz.is_finite());
                precursors.sort_by(f64::total_cmp);
                precursors.dedup();
            }
            condition.values = Values::Found(precursors);
        }
        let store = Store::open(reader, run, &query).await?;
        Selection::find(query, store, sieved).await
    }
    .boxed()
}

impl Question for MassQl {
    fn name(&self) -> &'static str {
        "massql"
    }

    fn columns(&self) -> &[Column] {
        &self.columns
    }

    fn precursors(&self) -> Windows {
        self.queries.iter().fold(Windows::none(), |all, query| all.union(&query.precursors()))
    }

    fn rows(self: Arc<Self>, reader: Reader, runs: Vec<Run>) -> Batches {
        let io = reader.io.clone();
        let depth = reader.depth(&runs, MOST_RUNS_OF_SPECTRA);
        let runs = stream::once(Arc::clone(&self).sifted(reader.clone(), runs)).flatten();
        let answers =
            work_ahead(&io, runs, depth, move |_, (run, sieve)| Arc::clone(&self).answer(reader.clone(), run, sieve));
        answers.try_flatten().try_filter(|batch| std::future::ready(batch.num_rows() > 0)).boxed()
    }
}
