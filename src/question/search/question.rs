//! A search as a question to each run.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, Float64Array, Int64Array, RecordBatch, StringArray};
use datafusion::arrow::datatypes::{DataType, Float64Type, Int64Type};
use futures::TryStreamExt;
use futures::stream::BoxStream;

use super::library::{Library, Tally};
use super::options::SearchOptions;
use super::queries::Queries;
use crate::archive::{Attribute, Entity, Kind, SpectrumCatalog};
use crate::base::error::Result;
use crate::method::centroid::HOW_TO_GET_CENTROIDS;
use crate::method::similarity::Similarity;
use crate::question::Kept;
use crate::question::by_run::{GatheredRun, Gatherer, MOST_RUNS_OF_SPECTRA, Question, Reader, RunPoints, WantedPoints};
use crate::scan::{
    Column, OverlappingWindows, Role, View, Window, Windows, batch, spectra_in_both_members, stored_spectra, work_ahead,
};
use crate::study::Run;

/// The column that tells queries of one name apart.
pub(crate) const QUERY_INDEX: &str = "query_index";
/// How many columns come before the kept ones.
pub(crate) const HIT_COLUMNS: usize = 10;
/// Fragments whose windows cover more m/z than this leave too many spectra for an index to pay.
const MOST_INDEXED_WIDTH: f64 = 20.0;

struct Hit {
    query: usize,
    /// In the run's catalog.
    position: usize,
    found: Similarity,
}

#[derive(Debug)]
pub(crate) struct Search {
    pub(crate) queries: Arc<Queries>,
    pub(crate) options: SearchOptions,
    library: Library,
    /// The queries by their fragments, and what to ask an m/z index for.
    indexed: Option<(OverlappingWindows<usize>, WantedPoints)>,
    columns: Vec<Column>,
}

/// Those of a search that keeps columns of `kept_types`.
pub(super) fn columns(options: &SearchOptions, kept_types: &[DataType]) -> Vec<Column> {
    let of_hits: [Column; HIT_COLUMNS] = [
        Column::new("query", DataType::Utf8, Role::Stored),
        Column::new("run", DataType::Utf8, Role::Run),
        Column::new("spectrum_index", DataType::Int64, Role::Stored),
        Column::new("scan_number", DataType::Int64, Role::Stored),
        Column::new("time", DataType::Float64, Role::Stored),
        Column::new("precursor_mz", DataType::Float64, Role::Stored),
        Column::new("score", DataType::Float64, Role::Stored),
        Column::new("matched_peaks", DataType::Int64, Role::Stored),
        Column::new(QUERY_INDEX, DataType::Int64, Role::Stored),
        Column::new("precursor_difference", DataType::Float64, Role::Stored),
    ];
    let mut columns = of_hits.into();
    Kept::add_columns(&mut columns, &options.keep, kept_types, "query");
    columns
}

impl Search {
    /// Each of `queries` has a precursor, if `options` need one.
    pub(crate) fn new(queries: Arc<Queries>, options: SearchOptions) -> Self {
        let library = Library::new(&queries.spectra, &options);
        let indexed = library.stored_fragments().map(|fragments| {
            let wanted = WantedPoints::new(View::Peaks, false, fragments.iter().map(|(window, _)| *window).collect());
            (OverlappingWindows::new(fragments), wanted)
        });
        let indexed = indexed.filter(|(_, wanted)| wanted.windows.width_within(Window::ALL) <= MOST_INDEXED_WIDTH);
        let columns = columns(&options, &queries.kept.types());
        Self { queries, options, library, indexed, columns }
    }

    async fn answer(self: Arc<Self>, reader: Reader, gathered: GatheredRun) -> Result<Option<RecordBatch>> {
        let GatheredRun { run, points } = gathered;
        reader.metrics.runs.read.add(1);
        let catalog = SpectrumCatalog::load(&reader.io, &run.archive, Entity::Spectrum).await?;
        let levels = catalog.attribute(&reader.io, Attribute::MsLevel).await?;
        let precursors = catalog.attribute(&reader.io, Attribute::PrecursorMz).await?;
        let windows = self.library.precursors();
        let is_wanted = |&at: &usize| levels[at] == 2.0 && (windows.is_all() || windows.contains(precursors[at]));
        let mut indexes: Vec<i64> = (0..levels.len()).filter(is_wanted).map(|at| catalog.indexes[at]).collect();
        warn_of_profiles(&reader, &run, &catalog, &indexes).await?;
        if let Some(promising) = self.by_index(&reader, &run, &indexes, points).await? {
            indexes.retain(|index| promising.contains(index));
        }

        let mut hits = Vec::new();
        let mut tally = Tally::default();
        let mut batches = reader.whole_spectra(&run, View::Peaks, false, indexes)?;
        while let Some(spectra) = batches.try_next().await? {
            for spectrum in spectra {
                let Some(position) = catalog.position(spectrum.index).filter(is_wanted) else { continue };
                let peaks = spectrum.mz.iter().copied().zip(spectrum.intensities.iter().copied());
                let found = self.library.hits(peaks, precursors[position], &mut tally);
                hits.extend(found.into_iter().map(|(query, found)| Hit { query, position, found }));
            }
        }
        hits.sort_by(|a, b| {
            a.query.cmp(&b.query).then(b.found.score.total_cmp(&a.found.score)).then(a.position.cmp(&b.position))
        });
        let top = self.options.top.unwrap_or(usize::MAX);
        let best: Vec<&Hit> =
            hits.chunk_by(|a, b| a.query == b.query).flat_map(|of_query| of_query.iter().take(top)).collect();
        if best.is_empty() { Ok(None) } else { self.as_batch(&reader, &run, &catalog, &best).await.map(Some) }
    }

    /// The spectra that have enough peaks in common with a query, if an index tells that cheaply.
    async fn by_index(
        &self,
        reader: &Reader,
        run: &Run,
        indexes: &[i64],
        gathered: Option<RunPoints>,
    ) -> Result<Option<BTreeSet<i64>>> {
        let Some((fragments, wanted)) =
            self.indexed.as_ref().filter(|_| reader.io.options.pruning && !indexes.is_empty())
        else {
            return Ok(None);
        };
        let mut pairs: HashMap<(i64, usize), usize> = HashMap::new();
        let mut count = |points: &RecordBatch| {
            let spectra = points.column(0).as_primitive::<Int64Type>().values();
            for (&index, &mz) in spectra.iter().zip(points.column(1).as_primitive::<Float64Type>().values()) {
                fragments.each_holding(mz, |&query| *pairs.entry((index, query)).or_default() += 1);
            }
        };
        if let Some(points) = gathered {
            count(&points.in_order()?);
        } else {
            // A run's own index has its `points`, which are not its centroids where a spectrum has a profile too.
            let wanted = WantedPoints { view: View::Points(Entity::Spectrum), ..wanted.clone() };
            let Some(mut batches) = reader.batches_of_index(run, &wanted, indexes.to_vec()).await? else {
                return Ok(None);
            };
            if !spectra_in_both_members(&reader.io, &run.archive).await?.is_empty() {
                return Ok(None);
            }
            while let Some(points) = batches.try_next().await? {
                count(&points);
            }
        }
        Ok(Some(
            pairs
                .into_iter()
                .filter(|(_, pairs)| *pairs >= self.options.min_peaks)
                .map(|((index, _), _)| index)
                .collect(),
        ))
    }

    async fn as_batch(
        &self,
        reader: &Reader,
        run: &Run,
        catalog: &SpectrumCatalog,
        hits: &[&Hit],
    ) -> Result<RecordBatch> {
        let values = |attribute| catalog.attribute(&reader.io, attribute);
        let (numbers, times, precursors) =
            futures::try_join!(values(Attribute::ScanNumber), values(Attribute::Time), values(Attribute::PrecursorMz))?;
        let whole = |value: &dyn Fn(&Hit) -> i64| -> ArrayRef {
            Arc::new(Int64Array::from_iter_values(hits.iter().map(|hit| value(hit))))
        };
        let number = |value: &dyn Fn(&Hit) -> f64| -> ArrayRef {
            Arc::new(hits.iter().map(|hit| Some(value(hit)).filter(|value| !value.is_nan())).collect::<Float64Array>())
        };
        let query = |hit: &Hit| &self.queries.spectra[hit.query];
        let mut arrays = vec![
            Arc::new(StringArray::from_iter_values(hits.iter().map(|hit| &query(hit).name))),
            Arc::new(StringArray::new_repeated(&run.name, hits.len())) as ArrayRef,
            whole(&|hit| catalog.indexes[hit.position]),
            whole(&|hit| numbers[hit.position] as i64),
            number(&|hit| times[hit.position]),
            number(&|hit| precursors[hit.position]),
            number(&|hit| hit.found.score),
            whole(&|hit| hit.found.matched_peaks as i64),
            whole(&|hit| self.queries.places[hit.query]),
            number(&|hit| {
                precursors[hit.position] - query(hit).precursor_mz.filter(|&mz| mz > 0.0).unwrap_or(f64::NAN)
            }),
        ];
        arrays.extend(self.queries.kept.rows(hits.iter().map(|hit| hit.query))?.0);
        batch(&self.columns, arrays, hits.len())
    }
}

/// Warns if some of the spectra `indexes` have points and no centroids.
async fn warn_of_profiles(reader: &Reader, run: &Run, catalog: &SpectrumCatalog, indexes: &[i64]) -> Result {
    let is_centroid = catalog.attribute(&reader.io, Attribute::IsCentroid).await?;
    let mut profiles = indexes.to_vec();
    profiles.retain(|&index| catalog.position(index).is_some_and(|at| is_centroid[at] != 1.0));
    for kind in [Kind::Peaks, Kind::DataArrays] {
        if profiles.is_empty() {
            return Ok(());
        }
        let signal = run.archive.signal(&reader.io, Entity::Spectrum, kind).await?;
        let stored = match signal {
            Some(signal) => stored_spectra(&reader.io, signal).await?,
            None => Default::default(),
        };
        profiles.retain(|index| stored.binary_search(index).is_ok() == (kind == Kind::DataArrays));
    }
    if !profiles.is_empty() {
        let count = profiles.len();
        reader.io.warn(format!(
            "{}: {count} MS2 spectra are left out of the search, since they are profiles with no centroids; {HOW_TO_GET_CENTROIDS}",
            run.name
        ));
    }
    Ok(())
}

impl Question for Search {
    fn name(&self) -> &'static str {
        "search"
    }

    fn columns(&self) -> &[Column] {
        &self.columns
    }

    fn precursors(&self) -> Windows {
        self.library.precursors().clone()
    }

    fn rows(self: Arc<Self>, reader: Reader, runs: Vec<Run>) -> BoxStream<'static, Result<RecordBatch>> {
        let io = reader.io.clone();
        let depth = reader.depth(&runs, MOST_RUNS_OF_SPECTRA);
        let runs = match self.indexed.as_ref().filter(|_| io.options.pruning) {
            Some((_, wanted)) => {
                Gatherer { reader: reader.clone(), wanted: wanted.clone(), ms_level: Some(2) }.run_by_run(runs)
            }
            None => GatheredRun::without_points(runs),
        };
        work_ahead(&io, runs, depth, move |_, run| Arc::clone(&self).answer(reader.clone(), run))
    }
}
