//! Writes spectra of archives as MGF or mzML: the hits of a query, or a whole run.

mod chosen;
mod facet_rows;
mod hits;
mod metadata;
mod stored_run;
mod writing;

use datafusion::dataframe::DataFrame;
use datafusion::prelude::SessionContext;
use futures::TryStreamExt;

pub(crate) use self::chosen::Export;
pub(crate) use self::hits::Hits;
pub(crate) use self::stored_run::StoredRun;
pub(crate) use self::writing::{SpectrumFormat, write_spectra};
use super::destination::Destination;
use crate::error::{Result, bad_usage};
use crate::inputs::Inputs;
use crate::progress::Progress;
use crate::store::Location;

/// Writes the spectra that `rows` name in their columns `run` and `spectrum_index`, each once, and returns how many.
///
/// Each is taken from the archive that its row was read from. Rows from a list name runs of the session's
/// [registered sources](crate::register_sources). The extension of `output` is `.mgf` or `.mzML`. An existing file is an
/// error unless it `replaces` it, and one that the session has read is never replaced.
pub async fn export_spectra(ctx: &SessionContext, rows: DataFrame, output: &Location, replaces: bool) -> Result<u64> {
    let Some(format) = SpectrumFormat::of_file(output) else {
        bad_usage!("{output}: spectra are written as .mgf or .mzML")
    };
    let mut hits = Hits::new(rows.schema().as_arrow())?;
    let plan = rows.logical_plan().clone();
    let inputs = Inputs::of_result(&ctx.state(), &plan);
    inputs.protect_from(output).await?;
    let destination = Destination::create(ctx, output, replaces).await?;
    let mut batches = rows.execute_stream().await?;
    while let Some(batch) = batches.try_next().await? {
        hits.add(&batch)?;
    }
    let export = Export::of_hits(ctx, &plan, &mut hits).await?;
    let summary = write_spectra(&export, format, destination.file()?, output.to_string(), &Progress::default()).await?;
    destination.publish().await?;
    Ok(summary.spectra)
}
