//! Extracted ion chromatograms and peak areas for a list of targets, in the session's
//! [registered sources](crate::register_sources).

use std::sync::Arc;

use datafusion::dataframe::DataFrame;
use datafusion::prelude::{SessionContext, col};

use crate::base::error::{Result, bad_usage};
use crate::question::trace::WideTable;
pub use crate::question::trace::{Integration, Polarity, Target, Tolerance, XicOptions};
use crate::question::trace::{Output, TraceTable};

/// The columns `run, name, mz, spectrum_index, time, intensity`: one row for each run, target and
/// spectrum that can see it, with 0 where there is no signal. Rows are in the order of runs, then of
/// `targets`, then of time. Where a target's rows come from several channels, a warning names them.
pub async fn xic(ctx: &SessionContext, targets: &[Target], options: &XicOptions) -> Result<DataFrame> {
    frame(ctx, targets, options, Output::Scans { hides_channels: true }, &[])
}

/// The columns `run, name, mz, channel, apex_time, height, area, start_time, end_time, fwhm, scans, ppm_error`: one
/// row for each run, target and channel that can see it, in that order. Areas are in intensity times minutes.
pub async fn quantify(
    ctx: &SessionContext,
    targets: &[Target],
    options: &XicOptions,
    integration: Integration,
) -> Result<DataFrame> {
    frame(ctx, targets, options, Output::Peaks(integration), &[])
}

/// One `column` of [`quantify`], such as `area`, as the columns `name, mz, channel` and then one for each run.
/// The work is done at once, since the runs are the columns.
pub async fn quantify_wide(
    ctx: &SessionContext,
    targets: &[Target],
    options: &XicOptions,
    integration: Integration,
    column: &str,
) -> Result<DataFrame> {
    let output = Output::Peaks(integration);
    let mut wide = WideTable::begin(ctx, TraceTable::distinct_targets(targets, options, output)?, column).await?;
    for batch in frame(ctx, targets, options, output, &Output::FOR_WIDE)?.collect().await? {
        wide.add(&batch)?;
    }
    Ok(ctx.read_batch(wide.finish()?)?)
}

/// The columns of `output`, and then `more`.
pub(crate) fn frame(
    ctx: &SessionContext,
    targets: &[Target],
    options: &XicOptions,
    output: Output,
    more: &[&str],
) -> Result<DataFrame> {
    if !ctx.table_exist("points")? {
        bad_usage!("{} reads the session's sources, and it has none", output.function());
    }
    let shown = [&output.names(), more].concat();
    let table = TraceTable::new(targets, options, output, &[&shown[..], &[Output::ROW]].concat())?;
    // The rows come in this order, so nothing is sorted. Asking for it keeps it under whatever is put on top.
    let ordered = ctx.read_table(Arc::new(table))?.sort_by(vec![col("run"), col(Output::ROW)])?;
    Ok(ordered.select_columns(&shown)?)
}
