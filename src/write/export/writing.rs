//! Takes the records of an export, run after run, to the writer of its format.

use std::io::{BufWriter, Write};
use std::str::FromStr;

use super::chosen::{ChosenRun, Export};
use crate::archive::Entity;
use crate::base::error::{At, Error, Result, bad_usage};
use crate::base::progress::Progress;
use crate::format::terms::TITLE;
use crate::format::{MzmlWriter, Param, ParamValue, RunHeader, TermRecord, write_mgf};
use crate::ingest::PointOrder;
use crate::ingest::writer::ArchiveSummary;
use crate::method::centroid::HOW_TO_GET_CENTROIDS;
use crate::scan::spectra_in_both_members;
use crate::store::Location;
use crate::study::Run;

/// The formats that spectra can be written in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum SpectrumFormat {
    /// The Mascot generic format.
    Mgf,
    /// Indexed mzML 1.1.
    Mzml,
}

impl SpectrumFormat {
    pub(crate) fn of_file(location: &Location) -> Option<Self> {
        location.file_name().rsplit_once('.')?.1.parse().ok()
    }

    pub(crate) fn extension(self) -> &'static str {
        if self == Self::Mgf { "mgf" } else { "mzML" }
    }
}

impl FromStr for SpectrumFormat {
    type Err = Error;

    /// Reads `mgf` or `mzml`, in any letter case.
    fn from_str(name: &str) -> Result<Self> {
        match [Self::Mgf, Self::Mzml].into_iter().find(|format| format.extension().eq_ignore_ascii_case(name)) {
            Some(format) => Ok(format),
            None => bad_usage!("'{name:.40}' is no format of spectra; choose mgf or mzml"),
        }
    }
}

/// `name` is that of `out`, for messages.
pub(crate) async fn write_spectra(
    export: &Export,
    format: SpectrumFormat,
    out: impl Write,
    name: String,
    progress: &Progress,
) -> Result<ArchiveSummary> {
    let mut writing = Writing { export, name, progress, summary: ArchiveSummary::default() };
    let out = BufWriter::with_capacity(1 << 18, out);
    match format {
        SpectrumFormat::Mgf => writing.mgf(out).await?,
        SpectrumFormat::Mzml => writing.mzml(out).await?,
    }
    Ok(writing.summary)
}

struct Writing<'a> {
    export: &'a Export,
    /// Of the file, for messages.
    name: String,
    progress: &'a Progress,
    summary: ArchiveSummary,
}

impl Writing<'_> {
    fn count(&mut self, record: &TermRecord, entity: Entity) {
        *(if entity == Entity::Chromatogram { &mut self.summary.chromatograms } else { &mut self.summary.spectra }) +=
            1;
        self.summary.points += record.arrays.first().map_or(0, |axis| axis.values.len() as u64);
        self.progress.set(|| format!("{}: {} spectra", self.name, self.summary.spectra));
    }

    fn warn(&self, count: usize, what: &str) {
        if count > 0 {
            self.export.statement().warn(format!("{}: {count} {what}", self.name));
        }
    }

    async fn mgf(&mut self, mut out: impl Write) -> Result {
        let export = self.export;
        let mut profiles = 0;
        let mut with_mobilities = 0;
        for chosen @ ChosenRun { run, indexes, .. } in &export.runs {
            let stored = export.open(chosen, Entity::Spectrum).await?;
            let wanted = if export.is_whole_run { stored.fragment_spectra() } else { indexes.clone() };
            self.warn(
                indexes.len() - wanted.len(),
                "MS1 spectra are left out, since MGF is for fragment spectra; mzML holds all",
            );
            let mut names = wanted.iter().map(|index| chosen.names.get(index));
            let write = |mut record: TermRecord| {
                if !(export.is_whole_run && record.terms.iter().any(|term| term.is(TITLE))) {
                    give_title(&mut record, run);
                }
                give_name(&mut record, names.next().flatten());
                with_mobilities += usize::from(record.arrays.iter().any(|array| array.name.contains("mobility")));
                profiles += usize::from(record.summary.is_centroid == Some(false));
                self.count(&record, Entity::Spectrum);
                write_mgf(&record, &mut out).at(&self.name)
            };
            stored.each_record(&wanted, true, write).await?;
        }
        self.warn(
            profiles,
            &format!("spectra have no centroids, so their profile points are written as peaks; {HOW_TO_GET_CENTROIDS}"),
        );
        self.warn(with_mobilities, "spectra have an ion mobility for each point, which MGF has no room for; mzML has");
        out.flush().at(&self.name)
    }

    async fn mzml(&mut self, out: impl Write) -> Result {
        let export = self.export;
        let mut headers = Vec::new();
        for ChosenRun { io, run, .. } in &export.runs {
            headers.push(RunHeader { name: run.name.clone(), description: run.archive.description(io).await?.into() });
        }
        let orders: Vec<_> = headers.iter().map(|header| PointOrder::stated_in(&header.description)).collect();
        let mut others = None;
        if let ([chosen], true) = (&export.runs[..], export.is_whole_run) {
            others = Some((
                export.open(chosen, Entity::WavelengthSpectrum).await?,
                export.open(chosen, Entity::Chromatogram).await?,
            ));
            self.warn(
                spectra_in_both_members(&chosen.io, &chosen.run.archive).await?.len(),
                "spectra have a profile and centroids; only the profile is written",
            );
        }
        let of_light = others.as_ref().map_or(&[][..], |(light, _)| light.indexes());
        let count = export.runs.iter().map(|chosen| chosen.indexes.len()).sum::<usize>() + of_light.len();
        let mut writer = MzmlWriter::new(out, headers, count);
        for (place, chosen @ ChosenRun { run, indexes, .. }) in export.runs.iter().enumerate() {
            let stored = export.open(chosen, Entity::Spectrum).await?;
            let light_ids =
                others.iter().flat_map(|(light, _)| of_light.iter().map(|&index| (index, light.id_of(index))));
            writer.expect_spectra(place, indexes.iter().map(|&index| (index, stored.id_of(index))).chain(light_ids));
            let mut names = indexes.iter().map(|index| chosen.names.get(index));
            let write = |mut record: TermRecord| {
                if !export.is_whole_run {
                    give_title(&mut record, run);
                }
                give_name(&mut record, names.next().flatten());
                orders[place].iter().for_each(|order| order.restore(&mut record.arrays));
                self.count(&record, Entity::Spectrum);
                writer.spectrum(record).at(&self.name)
            };
            stored.each_record(indexes, false, write).await?;
        }
        if let Some((light, chromatograms)) = &others {
            let write = |record: TermRecord| {
                self.count(&record, Entity::WavelengthSpectrum);
                writer.spectrum(record).at(&self.name)
            };
            light.each_record(of_light, false, write).await?;
            let mut with_several = 0;
            let write = |record: TermRecord| {
                self.count(&record, Entity::Chromatogram);
                with_several += usize::from(record.precursors.len().max(record.products.len()) > 1);
                writer.chromatogram(&record, chromatograms.indexes().len()).at(&self.name)
            };
            chromatograms.each_record(chromatograms.indexes(), false, write).await?;
            self.warn(with_several, "chromatograms have several precursors or products; mzML holds only the first");
        }
        writer.finish().at(&self.name)
    }
}

/// The title that search engines take apart: `run.scan.scan.charge`. One that was there stays as `ORIGINAL_TITLE`.
fn give_title(record: &mut TermRecord, run: &Run) {
    for term in record.terms.iter_mut().filter(|term| term.is(TITLE)) {
        (term.accession, term.name) = (None, "ORIGINAL_TITLE".to_owned());
    }
    let (name, scan, charge) =
        (&run.name, record.summary.scan_number, record.summary.charge.map_or(0, i32::unsigned_abs));
    let title = format!("{name}.{scan}.{scan}.{charge} File:\"{name}\", NativeID:\"{}\"", record.id);
    record.terms.push(Param::term(TITLE, "spectrum title", Some(ParamValue::String(title))));
}

/// `NAME`, as libraries have it. One that was there stays as `ORIGINAL_NAME`.
fn give_name(record: &mut TermRecord, name: Option<&String>) {
    let Some(name) = name else { return };
    for term in
        record.terms.iter_mut().filter(|term| term.accession.is_none() && term.name.eq_ignore_ascii_case("name"))
    {
        "ORIGINAL_NAME".clone_into(&mut term.name);
    }
    record.terms.push(Param {
        name: "NAME".to_owned(),
        value: Some(ParamValue::String(name.clone())),
        ..Param::default()
    });
}
