//! Searches runs one by one, in their archives.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::datatypes::{Float64Type, Int64Type};
use futures::TryStreamExt;
use futures::stream::BoxStream;

use super::hits::{Hit, RunSpectrum, keep_best};
use super::library::Library;
use super::options::Score;
use super::prepared::SLACK;
use super::scorer::Scorers;
use crate::archive::{Attribute, Entity, Kind, SpectrumCatalog};
use crate::base::error::Result;
use crate::method::centroid::HOW_TO_GET_CENTROIDS;
use crate::question::by_run::{
    GatheredRun, Gatherer, MOST_RUNS_OF_SPECTRA, Reader, RunPoints, SpectrumPoints, WantedPoints,
};
use crate::scan::{OverlappingWindows, View, Window, spectra_in_both_members, stored_spectra, work_ahead};
use crate::store::Io;
use crate::study::{Run, spawned};

/// Fragments whose windows cover more m/z than this leave too many spectra for an index of points to pay.
const MOST_INDEXED_WIDTH: f64 = 20.0;
const MOST_INDEXED_QUERIES: usize = 1000;

/// The search of some runs that no shard answers for.
pub(super) struct ArchiveSearch {
    reader: Reader,
    scorers: Arc<Scorers>,
    /// All that the statement reads, by name.
    runs: Arc<[Run]>,
    /// The queries by their fragments, and what to ask an index of points for.
    indexed: Option<(OverlappingWindows<usize>, WantedPoints)>,
}

/// For an open search: windows and their queries. A hit has stored peaks in at least `min_peaks` of one query's.
fn stored_fragments(library: &Library) -> Option<Vec<(Window, usize)>> {
    let options = &library.options;
    if !options.is_led_by_peaks()
        || options.score == Score::ModifiedCosine
        || options.min_peaks == 0
        || library.len() > MOST_INDEXED_QUERIES
    {
        return None;
    }
    let mut fragments = Vec::new();
    for query in 0..library.len() {
        for (mz, _) in library.prepared(query).shares() {
            let reach = options.stored_reach(mz) + mz.abs() * SLACK;
            fragments.push((Window { low: mz - reach, high: mz + reach }, query));
        }
    }
    Some(fragments)
}

impl ArchiveSearch {
    pub(super) fn new(reader: Reader, scorers: Arc<Scorers>, runs: Arc<[Run]>) -> Self {
        let fragments = reader.io.options.pruning.then(|| stored_fragments(&scorers.library)).flatten();
        let indexed = fragments.map(|fragments| {
            let wanted = WantedPoints::new(View::Peaks, false, fragments.iter().map(|(window, _)| *window).collect());
            (OverlappingWindows::new(fragments), wanted)
        });
        let indexed = indexed.filter(|(_, wanted)| wanted.windows.width_within(Window::ALL) <= MOST_INDEXED_WIDTH);
        Self { reader, scorers, runs, indexed }
    }

    /// Those of each of `runs`.
    pub(super) fn hits(self, runs: Vec<Run>) -> BoxStream<'static, Result<Vec<Hit>>> {
        let io = self.reader.io.clone();
        let depth = self.reader.depth(&runs, MOST_RUNS_OF_SPECTRA);
        let ms_level = Some(self.scorers.library.options.ms_level as i64);
        let runs = match &self.indexed {
            Some((_, wanted)) => {
                Gatherer { reader: self.reader.clone(), wanted: wanted.clone(), ms_level }.run_by_run(runs)
            }
            None => GatheredRun::without_points(runs),
        };
        let search = Arc::new(self);
        work_ahead(&io, runs, depth, move |_, run| Arc::clone(&search).hits_in(run))
    }

    async fn hits_in(self: Arc<Self>, gathered: GatheredRun) -> Result<Option<Vec<Hit>>> {
        let GatheredRun { run, points } = gathered;
        let (reader, library) = (&self.reader, &self.scorers.library);
        reader.metrics.runs.read.add(1);
        let catalog = SpectrumCatalog::load(&reader.io, &run.archive, Entity::Spectrum).await?;
        let mut spectra = self.wanted_spectra(&run, &catalog).await?;
        let mut indexes: Vec<i64> = spectra.iter().map(|spectrum| spectrum.index).collect();
        let profiles = count_profiles(&reader.io, &run, &catalog, &indexes).await?;
        warn_of_profiles(&reader.io, &run, library.options.ms_level, profiles);
        if let Some(promising) = self.by_index(&run, &indexes, points).await? {
            indexes.retain(|index| promising.contains(index));
        }

        spectra.sort_by_key(|spectrum| spectrum.index);
        let spectra: Arc<[RunSpectrum]> = spectra.into();
        let batches = reader.whole_spectra(&run, View::Peaks, false, indexes)?;
        let score = |batch: Vec<SpectrumPoints>| spawned(Arc::clone(&self).score(Arc::clone(&spectra), batch));
        let mut hits = batches.map_ok(score).try_buffered(reader.partitions).try_concat().await?;
        keep_best(&mut hits, library.options.top);
        if hits.is_empty() {
            return Ok(None);
        }
        let values = |attribute| catalog.attribute(&reader.io, attribute);
        let (numbers, times) = futures::try_join!(values(Attribute::ScanNumber), values(Attribute::Time))?;
        for Hit { spectrum, .. } in &mut hits {
            if let Some(at) = catalog.position(spectrum.index) {
                (spectrum.scan_number, spectrum.time) = (numbers[at], times[at]);
            }
        }
        Ok(Some(hits))
    }

    /// Those of the right level and precursor, with no more of their attributes than it takes to tell a hit.
    async fn wanted_spectra(&self, run: &Run, catalog: &SpectrumCatalog) -> Result<Vec<RunSpectrum>> {
        let (io, library) = (&self.reader.io, &self.scorers.library);
        let values = async |attribute, are_needed: bool| match are_needed {
            true => catalog.attribute(io, attribute).await,
            false => Ok(Arc::new(vec![f64::NAN; catalog.indexes.len()])),
        };
        let levels = values(Attribute::MsLevel, true).await?;
        let precursors = values(Attribute::PrecursorMz, true).await?;
        let charges = values(Attribute::PrecursorCharge, library.options.same_charge).await?;
        let polarities = values(Attribute::Polarity, library.options.same_polarity).await?;
        let place = self.runs.partition_point(|other| other.name < run.name);
        let is_wanted =
            |&at: &usize| levels[at] == library.options.ms_level as f64 && library.takes_precursor(precursors[at]);
        let spectrum = |at: usize| {
            RunSpectrum::new(
                place,
                catalog.indexes[at],
                [precursors[at], charges[at], polarities[at], f64::NAN, f64::NAN],
            )
        };
        Ok((0..levels.len()).filter(is_wanted).map(spectrum).collect())
    }

    /// `spectra` are by index.
    async fn score(self: Arc<Self>, spectra: Arc<[RunSpectrum]>, batch: Vec<SpectrumPoints>) -> Result<Vec<Hit>> {
        let mut scorer = self.scorers.scorer(self.reader.partitions).await?;
        let mut hits = Vec::new();
        for points in batch {
            if let Ok(at) = spectra.binary_search_by_key(&points.index, |spectrum| spectrum.index) {
                scorer.score(
                    &spectra[at],
                    &self.runs[spectra[at].run].name,
                    (&points.mz, &points.intensities),
                    &mut hits,
                );
            }
        }
        keep_best(&mut hits, self.scorers.library.options.top);
        Ok(hits)
    }

    /// The spectra that have enough peaks in common with a query, if an index tells that cheaply.
    async fn by_index(&self, run: &Run, indexes: &[i64], gathered: Option<RunPoints>) -> Result<Option<BTreeSet<i64>>> {
        let reader = &self.reader;
        let Some((fragments, wanted)) = self.indexed.as_ref().filter(|_| !indexes.is_empty()) else {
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
                .filter(|(_, pairs)| *pairs >= self.scorers.library.options.min_peaks)
                .map(|((index, _), _)| index)
                .collect(),
        ))
    }
}

/// How many of the spectra `indexes` have points and no centroids.
async fn count_profiles(io: &Io, run: &Run, catalog: &SpectrumCatalog, indexes: &[i64]) -> Result<u64> {
    let is_centroid = catalog.attribute(io, Attribute::IsCentroid).await?;
    let mut profiles = indexes.to_vec();
    profiles.retain(|&index| catalog.position(index).is_some_and(|at| is_centroid[at] != 1.0));
    for kind in [Kind::Peaks, Kind::DataArrays] {
        if profiles.is_empty() {
            break;
        }
        let stored = match run.archive.signal(io, Entity::Spectrum, kind).await? {
            Some(signal) => stored_spectra(io, signal).await?,
            None => Default::default(),
        };
        profiles.retain(|index| stored.binary_search(index).is_ok() == (kind == Kind::DataArrays));
    }
    Ok(profiles.len() as u64)
}

pub(super) fn warn_of_profiles(io: &Io, run: &Run, level: usize, count: u64) {
    if count > 0 {
        io.warn(format!(
            "{}: {count} MS{level} spectra are left out of the search, since they are profiles with no centroids; {HOW_TO_GET_CENTROIDS}",
            run.name
        ));
    }
}
