//! Writes spectra of archives as MGF or mzML: the hits of a query, or a whole run.

mod chosen;
mod hits;
mod writing;

use datafusion::dataframe::DataFrame;
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::SessionContext;

pub(crate) use self::chosen::Export;
pub(crate) use self::hits::Hits;
pub use self::writing::SpectrumFormat;
pub(crate) use self::writing::write_spectra;
use super::destination::Destination;
use super::run_files::files_of_runs;
use crate::base::error::{Result, bad_usage};
use crate::base::progress::Progress;
use crate::session::inputs::Inputs;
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
    hits.add_all(rows).await?;
    let export = Export::of_hits(ctx, &plan, &mut hits).await?;
    let summary = write_spectra(&export, format, destination.file()?, output.to_string(), &Progress::default()).await?;
    destination.publish().await?;
    Ok(summary.spectra)
}

/// As [`export_spectra`], with a file in `folder` for each run. Spectra keep their identifiers and scan numbers there.
pub async fn export_spectra_by_run(
    ctx: &SessionContext,
    rows: DataFrame,
    folder: &Location,
    format: SpectrumFormat,
    replaces: bool,
) -> Result<u64> {
    let mut hits = Hits::new(rows.schema().as_arrow())?;
    let plan = rows.logical_plan().clone();
    hits.add_all(rows).await?;
    Ok(write_by_run(ctx, &plan, &mut hits, folder, format, replaces).await?.iter().sum())
}

/// Gives the number of spectra in each file. `hits` are from the rows of `plan`.
pub(crate) async fn write_by_run(
    ctx: &SessionContext,
    plan: &LogicalPlan,
    hits: &mut Hits,
    folder: &Location,
    format: SpectrumFormat,
    replaces: bool,
) -> Result<Vec<u64>> {
    let export = Export::of_hits(ctx, plan, hits).await?;
    let names = export.runs.iter().map(|chosen| chosen.run.name.as_str());
    let files = files_of_runs(folder, names, format.extension(), &Inputs::of_result(&ctx.state(), plan)).await?;
    let mut counts = Vec::new();
    for (run, file) in export.into_runs().iter().zip(&files) {
        let destination = Destination::create(ctx, file, replaces).await?;
        counts.push(
            write_spectra(run, format, destination.file()?, file.to_string(), &Progress::default()).await?.spectra,
        );
        destination.publish().await?;
    }
    Ok(counts)
}
