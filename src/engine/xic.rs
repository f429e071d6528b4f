//! Extracted ion chromatograms and peak areas for a list of targets, in the session's
//! [registered sources](crate::register_sources).

use datafusion::arrow::compute::concat_batches;
use datafusion::dataframe::DataFrame;
use datafusion::prelude::SessionContext;

use super::frames;
use crate::base::error::Result;
use crate::base::spelling::Spelling;
use crate::base::statement::StatementContext;
use crate::question::trace::list::TargetList;
pub use crate::question::trace::{Align, Integration, Pick, Polarity, QuantifyOptions, Target, Tolerance, XicOptions};
use crate::question::trace::{Output, TraceCall};
use crate::store::Io;

fn call(targets: &[Target], options: &XicOptions, output: Output) -> Result<TraceCall> {
    let list = TargetList::of_targets(targets.to_vec(), &options.list, Spelling::Keywords)?;
    TraceCall::of_list(&list, options, output, Spelling::default())
}

/// The columns `run, name, mz, spectrum_index, time, intensity`: one row for each run, target and
/// spectrum that can see it, with 0 where there is no signal. Rows are in the order of runs, then of
/// `targets`, then of time. Where a target's rows come from several channels, a warning names them.
pub async fn xic(ctx: &SessionContext, targets: &[Target], options: &XicOptions) -> Result<DataFrame> {
    frames::of_traces(ctx, call(targets, options, Output::Scans { hides_channels: true })?)
}

/// The columns `run, name, mz, channel, apex_time, height, area, start_time, end_time, fwhm, scans, ppm_error,
/// net_area, signal_to_noise, time_error, ratio, flags`: one
/// row for each run, target and channel that can see it, in that order. Areas are in intensity times minutes.
pub async fn quantify(
    ctx: &SessionContext,
    targets: &[Target],
    options: &XicOptions,
    integration: Integration,
) -> Result<DataFrame> {
    frames::of_traces(ctx, call(targets, options, Output::Peaks(integration))?)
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
    // One context, so that the columns and the rows are of one snapshot.
    let mut state = ctx.state();
    StatementContext::of(state.config_options()).attach_to(state.config_mut().options_mut());
    let io = Io::new(state.config(), state.runtime_env());
    let call = call(targets, options, Output::Peaks(integration))?.shaped(&state, io, Some(column)).await?;
    let wide = frames::of_traces(&SessionContext::new_with_state(state), call)?;
    let schema = std::sync::Arc::clone(wide.schema().inner());
    Ok(ctx.read_batch(concat_batches(&schema, &wide.collect().await?)?)?)
}
