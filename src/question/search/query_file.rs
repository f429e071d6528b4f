//! Reads the spectra to search for from a file.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use datafusion::execution::TaskContext;
use futures::TryStreamExt;

use super::library_fields::{Described, LibraryFields};
use super::options::{QuerySpectrum, SearchOptions};
use super::queries::{LeftOut, Queries};
use crate::archive::{Entity, INTENSITY};
use crate::base::error::{At, Result, bad_content};
use crate::base::limits;
use crate::format::terms::TITLE;
use crate::format::{DataArray, Item, LocalRun, Param, Record, RunSource, Summary, plain_key};
use crate::ingest::open_copy;
use crate::method::centroid::HOW_TO_GET_CENTROIDS;
use crate::question::records::StoredRun;
use crate::store::{Io, Location, RunFormat};
use crate::study::{Run, only_run_or_advise};

/// A library of this size is parsed once, into the cache. A smaller one is read in less time than that takes.
const LEAST_CACHED_BYTES: u64 = 16 << 20;

/// The spectra of a file so far.
struct Collected<'a> {
    queries: Queries,
    fields: LibraryFields<'a>,
    left_out: LeftOut,
    text_bytes: u64,
    /// Whether spectra of level 1 are queries too, and whether any was passed over since they are not.
    takes_level_1: bool,
    has_level_1: bool,
}

impl<'a> Collected<'a> {
    fn new(keep: &'a [String], takes_level_1: bool) -> Self {
        Self {
            queries: Queries::default(),
            fields: LibraryFields::new(keep),
            left_out: LeftOut::default(),
            text_bytes: 0,
            takes_level_1,
            has_level_1: false,
        }
    }

    /// `place` is among all spectra of the file.
    fn add(&mut self, place: i64, id: &str, terms: &[Param], arrays: &[DataArray], summary: &Summary) -> Result {
        // A library calls its spectra from electron ionization MS1, and they are what one searches for.
        let is_of_library = |term: &Param| term.accession.is_none() && plain_key(&term.name) == "SPECTRUMTYPE";
        if summary.ms_level == Some(1) && !self.takes_level_1 && !terms.iter().any(is_of_library) {
            self.has_level_1 = true;
            return Ok(());
        }
        let values = |accession: &str| {
            arrays.iter().find(|array| array.accession == accession).map_or(&[][..], |array| &array.values)
        };
        let peaks: Vec<(f64, f64)> =
            values(Entity::Spectrum.axis().1).iter().copied().zip(values(INTENSITY).iter().copied()).collect();
        let is_name =
            |term: &&Param| term.accession.is_none() && ["name", "compound_name"].contains(&&*term.name.to_lowercase());
        let name =
            terms.iter().find(|term| term.is(TITLE)).or_else(|| terms.iter().find(is_name)).and_then(Param::text);
        if peaks.is_empty() {
            self.left_out.empty += 1;
        } else if summary.is_centroid == Some(false) {
            self.left_out.profiles += 1;
        } else {
            let name = name.unwrap_or_else(|| id.to_owned());
            self.text_bytes += (name.len() + self.fields.add(&Described { id, name: &name, terms, summary })) as u64;
            let Summary { precursor_mz, charge, polarity, .. } = *summary;
            self.queries.spectra.push(QuerySpectrum { name, precursor_mz, peaks, charge, polarity });
            self.queries.places.push(place);
        }
        limits::QUERY_NAMES.check(self.text_bytes)
    }

    fn add_record(&mut self, place: i64, record: &Record) -> Result {
        let precursor = record.precursors.first();
        let ion = precursor.and_then(|precursor| precursor.selected_ions.first());
        let selected = ion.and_then(|ion| ion.selected_ion_mz).filter(|&mz| mz != 0.0);
        let summary = Summary {
            ms_level: record.ms_level,
            time: record.time,
            polarity: record.polarity,
            is_centroid: record.is_centroid,
            precursor_mz: selected.or(precursor.and_then(|own| own.isolation_window.isolation_window_target_mz)),
            charge: ion.and_then(|ion| ion.charge_state),
            ..Summary::default()
        };
        self.add(place, &record.id, &record.parameters, &record.arrays, &summary)
    }

    async fn add_parsed(&mut self, io: &Io, source: &RunSource) -> Result {
        let file = &source.location;
        let run = LocalRun::fetch(io, source, &std::env::temp_dir(), io.statement.progress()).await.at(file)?;
        let mut places = 0..;
        let mut take = |item: Item| match item.into_spectrum()? {
            Some(record) => self.add_record(places.next().unwrap_or_default(), &record),
            None => Ok(()),
        };
        for warning in run.read(&AtomicU64::new(0), &mut take).at(file)?.warnings {
            io.warn(format!("{file}: {warning}"));
        }
        Ok(())
    }

    /// From an archive, or from the copy that the cache has of a library.
    async fn add_stored(&mut self, task: Arc<TaskContext>, io: &Io, run: &Run) -> Result {
        let file = &run.archive.location;
        let stored = Arc::new(StoredRun::open_briefly(task, io, run).await?);
        let is_library = run.archive.original.is_some();
        let indexes =
            if is_library || self.takes_level_1 { stored.indexes().to_vec() } else { stored.fragment_spectra() };
        self.has_level_1 = indexes.len() < stored.indexes().len();
        let mut places = indexes.iter().copied();
        let mut portions = stored.records(&indexes);
        while let Some(records) = portions.try_next().await? {
            for (record, place) in records.into_iter().zip(&mut places) {
                self.add(place, &record.id, &record.terms, &record.arrays, &record.summary).at(file)?;
            }
        }
        Ok(())
    }
}

/// A cluster's client reads the queries itself, so it may use its cache for them.
async fn as_archive(io: &Io, file: &Location, source: Option<RunSource>) -> Result<Run> {
    if let Some(source) = source
        && let Some(copy) = Box::pin(open_copy(io, &source)).await?
    {
        return Ok(Run::new(file.file_name().to_owned(), copy, None));
    }
    let advice = format!("; {} searches a study for its own spectra", io.statement.spelling().switch("network"));
    only_run_or_advise(io, file, &advice).await
}

/// The fragment spectra of `file`, or for a search of level 1 all its spectra, with the fields that `options` keep.
/// Profiles are left out, with a warning.
pub(crate) async fn read_query_file(
    task: Arc<TaskContext>,
    io: &Io,
    file: &Location,
    options: &SearchOptions,
) -> Result<Queries> {
    let mut all = Collected::new(&options.keep, options.ms_level == 1);
    let is_library = RunFormat::of_name(file.file_name()).is_some_and(RunFormat::is_peak_list);
    match RunSource::at(io, file).await.at(file)? {
        Some(source) if !is_library || source.size() < LEAST_CACHED_BYTES => all.add_parsed(io, &source).await?,
        source => all.add_stored(task, io, &as_archive(io, file, source).await?).await?,
    }
    all.left_out.warn(&io.statement, file);
    if all.queries.spectra.is_empty() {
        let advice = if all.left_out.profiles > 0 {
            format!("; {HOW_TO_GET_CENTROIDS}")
        } else if all.has_level_1 {
            format!(
                "; {} searches for its spectra of level 1, as in GC-EI",
                io.statement.spelling().number("ms_level", 1)
            )
        } else {
            String::new()
        };
        bad_content!("{file}: it has no centroided fragment spectrum to search for{advice}");
    }
    Ok(Queries { kept: all.fields.finish().at(file)?, ..all.queries })
}

/// The spectra of any level in the peak list `file`, without the help of the cache.
pub(super) async fn parse_all_spectra(io: &Io, file: &Location) -> Result<Vec<QuerySpectrum>> {
    let Some(source) = RunSource::at(io, file).await.at(file)? else { bad_content!("{file}: it is no peak list") };
    let mut all = Collected::new(&[], true);
    all.add_parsed(io, &source).await?;
    all.left_out.warn(&io.statement, file);
    Ok(all.queries.spectra)
}
