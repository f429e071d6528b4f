//! Questions about whole spectra, in the session's [registered sources](crate::register_sources).

use datafusion::dataframe::DataFrame;
use datafusion::prelude::SessionContext;

use super::frames;
use crate::base::error::Result;
pub use crate::method::tolerance::Tolerance;
use crate::question::search::{Queries, SearchCall, read_query_file};
pub use crate::question::search::{QuerySpectrum, Score, SearchOptions};
use crate::session::registered_io;
use crate::store::{Io, Location};

/// The answer to a MassQL query: `run`, `spectrum_index`, and then the columns of the reference implementation, run
/// after run.
pub fn massql(ctx: &SessionContext, query: &str) -> Result<DataFrame> {
    frames::of_massql(ctx, query)
}

/// The MS2 spectra that are like one of `spectra`, as the columns `query, run, spectrum_index, scan_number, time,
/// precursor_mz, score, matched_peaks, query_index, precursor_difference`. Rows are in the order of `spectra`, and then
/// from the best score down. For a [network](SearchOptions::network), `spectra` is empty.
pub fn search(ctx: &SessionContext, spectra: &[QuerySpectrum], options: &SearchOptions) -> Result<DataFrame> {
    if options.network && spectra.is_empty() {
        return frames::of_search(ctx, SearchCall::of_network(options)?);
    }
    let queries =
        Queries::of_spectra(spectra.to_vec(), options)?.searchable(options, &Io::of_session(ctx).statement)?;
    frames::of_search(ctx, SearchCall::of_queries(queries, options)?)
}

/// The fragment spectra of `file`, which is MGF, MSP, mzML or mzXML (gzipped or not) or an mzPeak archive.
///
/// Each is named by its title, or else its name or its identifier. Profiles are left out, with a warning.
pub async fn read_spectra(ctx: &SessionContext, file: &str) -> Result<Vec<QuerySpectrum>> {
    let io = registered_io(ctx)?;
    Ok(read_query_file(ctx.task_ctx(), &io, &Location::parse(file)?, &SearchOptions::default()).await?.spectra)
}
