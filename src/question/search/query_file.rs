//! Reads the spectra to search for from a file.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use datafusion::execution::TaskContext;

use super::library_fields::{Described, LibraryFields};
use super::options::QuerySpectrum;
use super::queries::{LeftOut, Queries};
use crate::archive::{Entity, INTENSITY};
use crate::base::error::{At, Result, bad_content};
use crate::base::limits;
use crate::format::terms::TITLE;
use crate::format::{DataArray, Item, LocalRun, Param, Record, RunSource, Summary, TermRecord, plain_key};
use crate::method::centroid::HOW_TO_GET_CENTROIDS;
use crate::question::records::StoredRun;
use crate::store::{Io, Location};
use crate::study::only_run;

/// The spectra of a file so far.
struct Collected<'a> {
    queries: Queries,
    fields: LibraryFields<'a>,
    left_out: LeftOut,
    text_bytes: u64,
}

impl Collected<'_> {
    /// `place` is among all spectra of the file.
    fn add(&mut self, place: i64, id: &str, terms: &[Param], arrays: &[DataArray], summary: &Summary) -> Result {
        // A library calls its spectra from electron ionization MS1, and they are what one searches for.
        let is_of_library = |term: &Param| term.accession.is_none() && plain_key(&term.name) == "SPECTRUMTYPE";
        if summary.ms_level == Some(1) && !terms.iter().any(is_of_library) {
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
            self.queries.spectra.push(QuerySpectrum::new(name, summary.precursor_mz, peaks));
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
}

/// The fragment spectra of `file`, with the fields `keep`. Profiles are left out, with a warning.
pub(crate) async fn read_query_file(
    task: Arc<TaskContext>,
    io: &Io,
    file: &Location,
    keep: &[String],
) -> Result<Queries> {
    let mut all = Collected {
        queries: Queries::default(),
        fields: LibraryFields::new(keep),
        left_out: LeftOut::default(),
        text_bytes: 0,
    };
    if let Some(source) = RunSource::at(io, file).await.at(file)? {
        let run = LocalRun::fetch(io, &source, &std::env::temp_dir(), io.statement.progress()).await.at(file)?;
        let mut places = 0..;
        let mut take = |item: Item| match item.into_spectrum()? {
            Some(record) => all.add_record(places.next().unwrap_or_default(), &record),
            None => Ok(()),
        };
        for warning in run.read(&AtomicU64::new(0), &mut take).at(file)?.warnings {
            io.warn(format!("{file}: {warning}"));
        }
    } else {
        let stored = StoredRun::open(task, io, &only_run(io, file).await?, Entity::Spectrum).await?;
        let indexes = stored.fragment_spectra();
        let mut places = indexes.iter().copied();
        let add = |record: TermRecord| {
            let place = places.next().unwrap_or_default();
            all.add(place, &record.id, &record.terms, &record.arrays, &record.summary).at(file)
        };
        stored.each_record(&indexes, true, add).await?;
    }
    all.left_out.warn(&io.statement, file);
    if all.queries.spectra.is_empty() {
        let advice = if all.left_out.profiles > 0 { format!("; {HOW_TO_GET_CENTROIDS}") } else { String::new() };
        bad_content!("{file}: it has no centroided fragment spectrum to search for{advice}");
    }
    Ok(Queries { kept: all.fields.finish().at(file)?, ..all.queries })
}
