//! Reads the spectra to search for.

use datafusion::prelude::SessionContext;

use crate::archive::{Entity, INTENSITY};
use crate::base::error::{At, Result, bad_content};
use crate::base::limits;
use crate::format::terms::TITLE;
use crate::format::{DataArray, Item, Param, Record, RunFile, Summary, TermRecord, plain_key, read_run};
use crate::question::records::StoredRun;
use crate::question::search::QuerySpectrum;
use crate::session::registered_io;
use crate::store::Location;
use crate::write::{only_run, text_object};

/// The spectra of a file so far.
#[derive(Default)]
struct Collected {
    spectra: Vec<QuerySpectrum>,
    profiles: usize,
    empty: usize,
    name_bytes: u64,
}

impl Collected {
    fn add(&mut self, id: &str, terms: &[Param], arrays: &[DataArray], summary: &Summary) -> Result {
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
            self.empty += 1;
        } else if summary.is_centroid == Some(false) {
            self.profiles += 1;
        } else {
            let name = name.unwrap_or_else(|| id.to_owned());
            self.name_bytes += name.len() as u64;
            self.spectra.push(QuerySpectrum::new(name, summary.precursor_mz, peaks));
        }
        limits::QUERY_NAMES.check(self.name_bytes)
    }

    fn add_record(&mut self, record: &Record) -> Result {
        let precursor = record.precursors.first();
        let selected =
            precursor.and_then(|precursor| precursor.selected_ions.first()?.selected_ion_mz).filter(|&mz| mz != 0.0);
        let precursor_mz =
            selected.or(precursor.and_then(|precursor| precursor.isolation_window.isolation_window_target_mz));
        let summary =
            Summary { ms_level: record.ms_level, is_centroid: record.is_centroid, precursor_mz, ..Summary::default() };
        self.add(&record.id, &record.parameters, &record.arrays, &summary)
    }
}

/// The fragment spectra of `file`, which is MGF, MSP, mzML or mzXML (gzipped or not) or an mzPeak archive.
///
/// Each is named by its title, or else its name or its identifier. Profiles are left out, with a warning.
pub async fn read_spectra(ctx: &SessionContext, file: &str) -> Result<Vec<QuerySpectrum>> {
    let io = registered_io(ctx)?;
    let location = Location::parse(file)?;
    let mut all = Collected::default();
    if let Some(object) = text_object(&io, &location).await.at(&location)? {
        let bytes = object.read(&io, 0..object.size).await.at(&location)?;
        let file = RunFile {
            name: location.file_name(),
            text: &bytes[..],
            binary: None,
            max_decoded_bytes: io.options.max_decoded_bytes,
        };
        let mut take = |item| if let Item::Spectrum(record) = item { all.add_record(&record) } else { Ok(()) };
        for warning in read_run(file, &mut take).at(&location)?.warnings {
            io.warn(format!("{location}: {warning}"));
        }
    } else {
        let stored = StoredRun::open(ctx.task_ctx(), &io, &only_run(&io, &location).await?, Entity::Spectrum).await?;
        let add =
            |record: TermRecord| all.add(&record.id, &record.terms, &record.arrays, &record.summary).at(&location);
        stored.each_record(&stored.fragment_spectra(), true, add).await?;
    }
    for (count, reason) in [(all.profiles, "are profiles with no centroids"), (all.empty, "have no peaks")] {
        if count > 0 {
            io.warn(format!("{location}: {count} spectra are left out, since they {reason}"));
        }
    }
    if all.spectra.is_empty() {
        bad_content!("{location}: it has no centroided fragment spectrum to search for");
    }
    Ok(all.spectra)
}
