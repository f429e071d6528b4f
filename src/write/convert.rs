//! Converts one run, in another format or in an archive, to an archive, to mzML or to MGF.

use datafusion::prelude::SessionContext;

use super::destination::{Destination, refuse_to_overwrite};
use super::export::{Export, SpectrumFormat, write_spectra};
use super::rechunk::Rechunk;
use crate::base::error::{At, Result, bad_usage};
use crate::base::progress::Progress;
use crate::format::{RunSource, needs_other_converter};
use crate::ingest::writer::{ArchiveSummary, ArchiveWriter, IntensityEncoding, MzEncoding, Receipt, WriteOptions};
use crate::ingest::{Crew, Target, import};
use crate::session::registered_io;
use crate::store::{Location, Object, RunFormat};
use crate::study::{only_run, stem};

/// A finished conversion.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Conversion {
    /// What the output holds, and what lossy choices cost.
    pub summary: ArchiveSummary,
    /// The size of the input.
    pub input_bytes: u64,
    /// The size of the output.
    pub output_bytes: u64,
}

/// Converts `input`, which is mzML, mzMLb, imzML, mzXML, netCDF, MGF or MSP (gzipped or not), a Bruker `.d` folder or
/// an mzPeak archive. An imzML file needs its `.ibd` beside it.
///
/// `output` is indexed mzML if it ends in `.mzML`, MGF if in `.mgf`, and else an archive. The extension of another
/// format of spectra is an error.
///
/// The output appears only when it is whole. An existing one is an error unless it `replaces` it,
/// and the input is never replaced. What cannot be carried over is named in a warning.
pub async fn convert(
    ctx: &SessionContext,
    input: &Location,
    output: &Location,
    options: &WriteOptions,
    replaces: bool,
    progress: &Progress,
) -> Result<Conversion> {
    Converter { ctx, options, progress }.convert(input, output, replaces, None).await
}

/// What is the same for all runs of a conversion.
pub(super) struct Converter<'a> {
    pub(super) ctx: &'a SessionContext,
    pub(super) options: &'a WriteOptions,
    pub(super) progress: &'a Progress,
}

impl Converter<'_> {
    /// As [`convert`]. An archive keeps the `receipt`.
    pub(super) async fn convert(
        &self,
        input: &Location,
        output: &Location,
        replaces: bool,
        receipt: Option<Receipt>,
    ) -> Result<Conversion> {
        let io = registered_io(self.ctx)?;
        refuse_to_overwrite(input, output)?;
        let format = output_format(output, self.options)?;
        // `convert *.mzML` with two files, and no output, must not take the second for one.
        let named_format = |file: &Location| RunFormat::of_name(file.file_name());
        let is_same_format = format.is_some() && named_format(output) == named_format(input);
        if is_same_format && Object::open_if_present(&io.for_outputs(), output).await.at(output)?.is_some() {
            bad_usage!(
                "{output}: a run is never replaced by another of its format; give the output last, as a new name or a folder"
            );
        }
        let source = RunSource::at(&io, input).await.at(input)?;
        let destination = Destination::begin(io.clone(), output, replaces).await?;
        match format {
            Some(format) => self.export(input, source, format, destination).await,
            None => self.write_archive(input, source, destination, receipt).await,
        }
    }

    /// `source` is the input, unless that is an archive.
    async fn write_archive(
        &self,
        input: &Location,
        source: Option<RunSource>,
        destination: Destination,
        receipt: Option<Receipt>,
    ) -> Result<Conversion> {
        let Self { ctx, options, progress } = *self;
        let io = registered_io(ctx)?;
        let output = &destination.location().clone();
        let crew = Crew::of(&io);
        let (summary, warnings, input_bytes);
        if let Some(source) = source {
            let _turn = crew.turn().await?;
            input_bytes = source.size();
            let imported = import(&io, &source, options, destination.as_target(receipt)?, progress).await?;
            (summary, warnings) = (imported.summary, imported.warnings);
        } else {
            let run = &only_run(&io, input).await?;
            let _turn = crew.turn().await?;
            let Target { file, in_place, scratch, receipt, .. } = destination.as_target(receipt)?;
            let mut writer =
                ArchiveWriter::with_workers(options.clone(), &scratch, crew.workers.clone(), Some(in_place))?;
            let lost = Rechunk::new(ctx.task_ctx(), &io, run, &mut writer, progress).copy().await?;
            writer.keep_receipt(receipt);
            input_bytes = run.archive.shape.size();
            progress.set(|| format!("{output}: finishing"));
            summary = tokio::task::spawn_blocking(|| writer.finish(file)).await?.at(output)?;
            warnings = [lost, summary.warnings()].concat();
        }
        let output_bytes = destination.publish().await?;
        for warning in warnings {
            io.warn(format!("{input}: {warning}"));
        }
        Ok(Conversion { summary, input_bytes, output_bytes })
    }

    /// A run in another format, or one to centroid, goes through a temporary archive, so that there is one way out.
    async fn export(
        &self,
        input: &Location,
        source: Option<RunSource>,
        format: SpectrumFormat,
        destination: Destination,
    ) -> Result<Conversion> {
        let Self { ctx, options, progress } = *self;
        let io = registered_io(ctx)?;
        let output = destination.location().clone();
        let scratch =
            tempfile::Builder::new().prefix(".mzpeak-").tempdir_in(destination.scratch_folder()).at(&output)?;
        let (run, input_bytes, centroided) = if source.is_some() || options.centroid {
            let archive = Location::parse(&scratch.path().join("run.mzpeak").to_string_lossy())?;
            let temporary = Destination::begin(io.clone(), &archive, false).await?;
            let converted = self.write_archive(input, source, temporary, None).await?;
            let mut run = only_run(&io, &archive).await?;
            run.name = stem(input).to_owned();
            (run, converted.input_bytes, converted.summary.centroided)
        } else {
            let run = only_run(&io, input).await?;
            let bytes = run.archive.shape.size();
            (run, bytes, 0)
        };
        let _turn = Crew::of(&io).turn().await?;
        let export = Export::of_run(ctx.task_ctx(), &io, run).await?;
        let summary = write_spectra(&export, format, destination.file()?, output.to_string(), progress).await?;
        let summary = ArchiveSummary { centroided, ..summary };
        Ok(Conversion { summary, input_bytes, output_bytes: destination.publish().await? })
    }
}

/// `None` for an archive.
fn output_format(output: &Location, options: &WriteOptions) -> Result<Option<SpectrumFormat>> {
    const OTHERS: [&str; 7] = ["ibd", "ms1", "ms2", "dta", "pkl", "mzdb", "apl"];
    let name = output.file_name();
    let format = SpectrumFormat::of_file(output);
    let is_lossy =
        options.strip_zeros || options.mz == MzEncoding::Numpress || options.intensity != IntensityEncoding::Plain;
    let is_other = RunFormat::of_name(name).is_some()
        || needs_other_converter(output, &[]).is_some()
        || name.rsplit_once('.').is_some_and(|(_, extension)| OTHERS.contains(&&*extension.to_ascii_lowercase()));
    match format {
        Some(_) if is_lossy => {
            bad_usage!("{output}: mzML and MGF are written without loss; the lossy encodings are for archives")
        }
        None if is_other => bad_usage!(
            "{output}: that format cannot be written; give the output last, as OUTPUT.mzpeak, OUTPUT.mzML, OUTPUT.mgf or a folder"
        ),
        _ => Ok(format),
    }
}
