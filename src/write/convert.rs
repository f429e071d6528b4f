//! Converts one run, in another format or in an archive, to an archive.

use std::sync::Arc;

use datafusion::prelude::SessionContext;

use super::archive::{ArchiveSummary, ArchiveWriter, WriteOptions};
use super::destination::Destination;
use super::rechunk::Rechunk;
use super::text_input::TextInput;
use crate::archive::{convertible_by_name, needs_other_converter};
use crate::error::{At, Error, Result, bad_usage};
use crate::progress::Progress;
use crate::session::registered_io;
use crate::store::{Io, Location, Object};
use crate::study::{Sources, Study};

/// A finished conversion.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Conversion {
    /// What the archive holds, and what lossy choices cost.
    pub summary: ArchiveSummary,
    /// The size of the input.
    pub input_bytes: u64,
    /// The size of the archive.
    pub output_bytes: u64,
}

/// Converts `input`, which is mzML, imzML, mzXML or MGF (gzipped or not) or an mzPeak archive, to an
/// archive at `output`. An imzML file needs its `.ibd` beside it.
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
    let text = text_object(&io, input).await.at(input)?;
    let destination = Destination::begin(io.clone(), output, replaces).await?;
    let mut writer = ArchiveWriter::new(options.clone(), &destination.scratch_folder())?;
    let (warnings, input_bytes);
    if let Some(object) = text {
        let text = TextInput::open(&io, &object, progress).await.at(input)?;
        input_bytes = text.stored_bytes();
        (writer, warnings) = text.pump(writer, output, progress).await?;
    } else {
        let [run] =
            &Study::open(&io, &Sources { locations: vec![input.clone()], storage: io.storage.clone() }).await?.runs[..]
        else {
            bad_usage!("{input}: it names several archives; give each as an input");
        };
        warnings = Rechunk::new(ctx.task_ctx(), &io, run, &mut writer, progress).copy().await?;
        input_bytes = run.archive.shape.size();
    }
    progress.set(|| format!("{output}: finishing"));
    let file = destination.file()?;
    let summary = tokio::task::spawn_blocking(|| writer.finish(file)).await?.at(output)?;
    let output_bytes = destination.publish().await?;
    for warning in warnings {
        log::warn!("{input}: {warning}");
    }
    Ok(Conversion { summary, input_bytes, output_bytes })
}

/// The input as an object, unless it is a ZIP, a Parquet file or a folder.
async fn text_object(io: &Io, input: &Location) -> Result<Option<Arc<Object>>> {
    let is_folder = input.local_path().is_some_and(|path| path.is_dir());
    let object = match Object::open(io, input).await {
        Err(Error::NotFound(_)) if is_folder || !input.is_local() => {
            return needs_other_converter(input, &[]).map_or(Ok(None), Err);
        }
        other => other?,
    };
    let head = object.read(io, 0..object.size.min(16)).await?;
    if head.starts_with(b"PK") || head.starts_with(b"PAR1") {
        return Ok(None);
    }
    needs_other_converter(input, &head).map_or(Ok(Some(object)), Err)
}

fn refuse_to_overwrite(input: &Location, output: &Location) -> Result {
    let real = |location: &Location| location.local_path().and_then(|path| path.canonicalize().ok());
    let inside_input = real(input)
        .is_some_and(|input| real(output).as_ref() == Some(&input) || real(&output.parent()).as_ref() == Some(&input));
    if input.canonical() == output.canonical() || inside_input {
        bad_usage!("{output}: the output would overwrite the input");
    }
    let is_ibd = output.file_name().to_ascii_lowercase().ends_with(".ibd");
    if let Some(format) = convertible_by_name(output.file_name()).map(|(format, _)| format).or(is_ibd.then_some("ibd"))
    {
        bad_usage!(
            "{output}: an archive is never written under an {format} name; give the output last, as in OUTPUT.mzpeak or a folder"
        );
    }
    Ok(())
}
