//! Converts one run, in another format or in an archive, to an archive, to mzML or to MGF.

use std::sync::Arc;

use datafusion::prelude::SessionContext;

use super::destination::{Destination, refuse_to_overwrite};
use super::export::{Export, SpectrumFormat, write_spectra};
use super::rechunk::Rechunk;
use crate::base::error::{At, Result, bad_usage};
use crate::base::progress::Progress;
use crate::format::{RunFormat, TextRun, needs_other_converter, text_object};
use crate::ingest::writer::{ArchiveSummary, ArchiveWriter, IntensityEncoding, MzEncoding, WriteOptions};
use crate::ingest::{Crew, Target, import};
use crate::session::registered_io;
use crate::store::{Location, Object};
use crate::study::only_run;

/// A finished conversion.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Conversion {
    /// What the output holds, and what lossy choices cost.
    pub summary: ArchiveSummary,
    /// The size of the input.
    pub input_bytes: u64,
    /// The size of the output.
    pub output_bytes: u64,
}

/// Converts `input`, which is mzML, imzML, mzXML, MGF or MSP (gzipped or not) or an mzPeak archive. An imzML file needs
/// its `.ibd` beside it.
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
    let io = registered_io(ctx)?;
    refuse_to_overwrite(input, output)?;
    let format = output_format(output, options)?;
    // `convert *.mzML` with two files, and no output, must not take the second for one.
    let named_format = |file: &Location| RunFormat::of_name(file.file_name());
    let is_same_format = format.is_some() && named_format(output) == named_format(input);
    if is_same_format && Object::open_if_present(&io.for_outputs(), output).await.at(output)?.is_some() {
        bad_usage!(
            "{output}: a run is never replaced by another of its format; give the output last, as a new name or a folder"
        );
    }
    let text = text_object(&io, input).await.at(input)?;
    let destination = Destination::begin(io.clone(), output, replaces).await?;
    match format {
        Some(format) => export(ctx, input, text, format, destination, progress).await,
        None => write_archive(ctx, input, text, options, destination, progress).await,
    }
}

/// `text` is the input, unless that is an archive.
async fn write_archive(
    ctx: &SessionContext,
    input: &Location,
    text: Option<Arc<Object>>,
    options: &WriteOptions,
    destination: Destination,
    progress: &Progress,
) -> Result<Conversion> {
    let io = registered_io(ctx)?;
    let output = &destination.location().clone();
    let crew = Crew::of(&io);
    let turn = crew.turn().await?;
    let (summary, warnings, input_bytes);
    if let Some(object) = text {
        let text = TextRun::open(&io, &object, progress).await.at(input)?;
        input_bytes = text.stored_bytes();
        let imported = import(&crew, text, options, destination.as_target()?, progress).await?;
        (summary, warnings) = (imported.summary, imported.warnings);
    } else {
        let run = &only_run(&io, input).await?;
        let Target { file, in_place, scratch, .. } = destination.as_target()?;
        let mut writer = ArchiveWriter::with_workers(options.clone(), &scratch, crew.workers.clone(), Some(in_place))?;
        let lost = Rechunk::new(ctx.task_ctx(), &io, run, &mut writer, progress).copy().await?;
        input_bytes = run.archive.shape.size();
        progress.set(|| format!("{output}: finishing"));
        summary = tokio::task::spawn_blocking(|| writer.finish(file)).await?.at(output)?;
        warnings = [lost, summary.warnings()].concat();
    }
    drop(turn);
    let output_bytes = destination.publish().await?;
    for warning in warnings {
        io.warn(format!("{input}: {warning}"));
    }
    Ok(Conversion { summary, input_bytes, output_bytes })
}

/// A run in a text format goes through a temporary archive, so that there is one way out.
async fn export(
    ctx: &SessionContext,
    input: &Location,
    text: Option<Arc<Object>>,
    format: SpectrumFormat,
    destination: Destination,
    progress: &Progress,
) -> Result<Conversion> {
    let io = registered_io(ctx)?;
    let output = destination.location().clone();
    let scratch = tempfile::Builder::new().prefix(".mzpeak-").tempdir_in(destination.scratch_folder()).at(&output)?;
    let (run, input_bytes) = if text.is_some() {
        let archive = Location::parse(&scratch.path().join("run.mzpeak").to_string_lossy())?;
        let temporary = Destination::begin(io.clone(), &archive, false).await?;
        let converted = write_archive(ctx, input, text, &WriteOptions::default(), temporary, progress).await?;
        let name = RunFormat::split_name(input.file_name()).map_or(input.file_name(), |(_, stem)| stem);
        let mut run = only_run(&io, &archive).await?;
        run.name = name.to_owned();
        (run, converted.input_bytes)
    } else {
        let run = only_run(&io, input).await?;
        let bytes = run.archive.shape.size();
        (run, bytes)
    };
    let export = Export::of_run(ctx.task_ctx(), &io, run).await?;
    let summary = write_spectra(&export, format, destination.file()?, output.to_string(), progress).await?;
    Ok(Conversion { summary, input_bytes, output_bytes: destination.publish().await? })
}

/// `None` for an archive.
fn output_format(output: &Location, options: &WriteOptions) -> Result<Option<SpectrumFormat>> {
    const OTHERS: [&str; 8] = ["ibd", "ms1", "ms2", "dta", "pkl", "mzdb", "apl", "sptxt"];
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
