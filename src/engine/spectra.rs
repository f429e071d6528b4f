//! Questions about whole spectra, in the session's [registered sources](crate::register_sources).

use std::sync::Arc;

use datafusion::dataframe::DataFrame;
use datafusion::functions_window::expr_fn::row_number;
use datafusion::logical_expr::ExprFunctionExt;
use datafusion::prelude::{SessionContext, col, lit};

use crate::base::error::{Result, bad_usage};
pub use crate::method::tolerance::Tolerance;
use crate::question::by_run::{Question, QuestionTable};
use crate::question::massql::MassQl;
pub use crate::question::search::read_spectra;
use crate::question::search::{QUERY_NUMBER, Search};
pub use crate::question::search::{QuerySpectrum, Score, SearchOptions};

fn frame(ctx: &SessionContext, question: impl Question) -> Result<DataFrame> {
    if !ctx.table_exist("points")? {
        bad_usage!("{} reads the session's sources, and it has none", question.name());
    }
    Ok(ctx.read_table(Arc::new(QuestionTable(Arc::new(question))))?)
}

/// The answer to a MassQL query: `run`, `spectrum_index`, and then the columns of the reference implementation, run
/// after run.
pub fn massql(ctx: &SessionContext, query: &str) -> Result<DataFrame> {
    // The rows come in this order, so nothing is sorted. Asking for it keeps it under whatever is put on top.
    Ok(frame(ctx, MassQl::parse(query)?)?.sort_by(vec![col("run")])?)
}

/// The MS2 spectra that are like one of `spectra`, as the columns `query, run, spectrum_index, scan_number, time,
/// precursor_mz, score, matched_peaks`. Rows are in the order of `spectra`, and then from the best score down.
pub fn search(ctx: &SessionContext, spectra: &[QuerySpectrum], options: &SearchOptions) -> Result<DataFrame> {
    Ok(numbered_hits(ctx, searchable(spectra.to_vec(), options)?, options)?.drop_columns(&[QUERY_NUMBER])?)
}

/// Those of `spectra` that can be looked for. A warning counts the others.
pub(crate) fn searchable(mut spectra: Vec<QuerySpectrum>, options: &SearchOptions) -> Result<Vec<QuerySpectrum>> {
    let lacks_precursor = |spectrum: &mut QuerySpectrum| {
        options.needs_precursors() && !spectrum.precursor_mz.is_some_and(|mz| mz > 0.0 && mz.is_finite())
    };
    let left_out: Vec<QuerySpectrum> = spectra.extract_if(.., lacks_precursor).collect();
    match left_out.first() {
        Some(_) if spectra.is_empty() => {
            bad_usage!("no query spectrum has a precursor m/z; only an open search by cosine or entropy does without")
        }
        Some(first) => log::warn!(
            "{} query spectra have no precursor m/z and are left out; the first is '{:.60}'",
            left_out.len(),
            first.name
        ),
        None if spectra.is_empty() => bad_usage!("there is no spectrum to search for"),
        None => {}
    }
    Ok(spectra)
}

/// The hits of [`searchable`] spectra, with the place of their query in a last column.
pub(crate) fn numbered_hits(
    ctx: &SessionContext,
    spectra: Vec<QuerySpectrum>,
    options: &SearchOptions,
) -> Result<DataFrame> {
    const RANK: &str = "rank";
    let mut hits = frame(ctx, Search::new(spectra, options.clone())?)?;
    let best_first =
        vec![col("score").sort(false, false), col("run").sort(true, false), col("spectrum_index").sort(true, false)];
    if let Some(top) = options.top {
        let rank = row_number().partition_by(vec![col(QUERY_NUMBER)]).order_by(best_first.clone()).build()?;
        hits = hits.window(vec![rank.alias(RANK)])?.filter(col(RANK).lt_eq(lit(top as u64)))?.drop_columns(&[RANK])?;
    }
    Ok(hits.sort([vec![col(QUERY_NUMBER).sort(true, false)], best_first].concat())?)
}
