//! SQL over mzPeak mass-spectrometry archives, read in place, as a DataFusion extension.
//!
//! ```
//! use datafusion::prelude::SessionContext;
//!
//! # #[tokio::main]
//! # async fn main() -> datafusion::error::Result<()> {
//! let ctx = SessionContext::new();
//! datafusion_mzpeak::register(&ctx)?;
//! datafusion_mzpeak::register_sources(&ctx, ["examples/simulated.mzpeak"]).await?;
//! let trace = ctx
//!     .sql("SELECT time, sum(intensity) FROM points
//!           WHERE ms_level = 1 AND within_ppm(mz, 464.2504, 10) GROUP BY time ORDER BY time")
//!     .await?;
//! assert!(trace.count().await? > 0);
//! # Ok(())
//! # }
//! ```
//!
//! Warnings, such as for a source that was left out, go to the [`log`] crate.

mod analysis;
mod archive;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
pub mod codec;
#[cfg(feature = "distributed")]
#[doc(hidden)]
pub mod distributed;
mod error;
mod format;
mod function;
mod index;
mod limits;
mod lists;
mod optimizer;
mod options;
mod scan;
mod sql_text;
mod store;
mod table;
pub mod write;

use std::sync::Arc;

pub use analysis::{check, xic};
pub use archive::Sources;
pub use datafusion;
use datafusion::prelude::SessionContext;
pub use error::{Error, Result, silence_handled_panics};
pub use function::{function_reference, functions};
pub use options::MzPeakOptions;
pub use sql_text::prepare_sql;
pub use store::{Location, StorageOptions};
pub use table::{MzPeakTable, Table};

/// Small tables as people save them: sample sheets and target lists.
pub mod sheet {
    pub use crate::analysis::{read_targets, targets_from_batches};
    pub use crate::format::decode_text;
    pub use crate::format::sheet::register_table_file;
}

/// Adds the functions, `read_mzpeak`, `STORED AS MZPEAK` and the `mzpeak.*` settings to a session.
/// Calling it again changes nothing.
pub fn register(ctx: &SessionContext) -> Result {
    {
        let state = ctx.state_ref();
        let mut state = state.write();
        if state.config().get_extension::<store::Shared>().is_some() {
            return Ok(());
        }
        let config = state.config_mut();
        config.set_extension(Arc::new(store::Shared::default()));
        let options = MzPeakOptions::of(config.options());
        config.options_mut().extensions.insert(options);
        state.table_factories_mut().insert("MZPEAK".to_owned(), Arc::new(table::Factory));
        function::register(&mut *state)?;
        optimizer::register(&mut state);
    }
    ctx.register_udtf("read_mzpeak", Arc::new(table::ReadMzPeak));
    Ok(())
}

/// Makes `sources` the session's tables `points`, `spectra` and so on, in place of any earlier
/// ones, and checks that they open. It calls [`register`].
///
/// Each query looks at the sources afresh, so it sees runs that were added or replaced since.
pub async fn register_sources(ctx: &SessionContext, sources: impl IntoIterator<Item = impl AsRef<str>>) -> Result {
    let sources = Sources::new(sources)?;
    register(ctx)?;
    archive::Study::open(&io(ctx), &sources).await?;
    register_sources_lazily(ctx, sources)
}

/// As [`register_sources`], but nothing is read before a query uses one of the tables.
pub fn register_sources_lazily(ctx: &SessionContext, sources: Sources) -> Result {
    register(ctx)?;
    table::SourceSchema::install(ctx, sources)
}

/// Adds storage options for all of the session's remote stores. It calls [`register`].
pub fn set_storage_options(ctx: &SessionContext, options: &StorageOptions) -> Result {
    register(ctx)?;
    shared(ctx).clients.add_options(options);
    Ok(())
}

/// The files and objects that the session has tried to read so far.
pub fn opened_locations(ctx: &SessionContext) -> Vec<Location> {
    shared(ctx).clients.opened()
}

/// Whether the session has looked for any archive so far.
pub fn has_opened_archives(ctx: &SessionContext) -> bool {
    shared(ctx).has_searched.load(std::sync::atomic::Ordering::Relaxed)
}

fn shared(ctx: &SessionContext) -> Arc<store::Shared> {
    ctx.state_ref().read().config().get_extension().unwrap_or_default()
}

fn io(ctx: &SessionContext) -> store::Io {
    let state = ctx.state_ref();
    let state = state.read();
    store::Io::new(state.config(), state.runtime_env())
}
