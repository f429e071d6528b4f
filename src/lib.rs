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
#[cfg(feature = "distributed")]
mod as_bits;
mod by_run;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
pub mod codec;
mod digest;
#[cfg(feature = "distributed")]
#[doc(hidden)]
pub mod distributed;
mod error;
mod format;
mod function;
mod index;
mod inputs;
mod limits;
mod lists;
mod massql;
mod method;
mod names;
mod nulls;
mod optimizer;
mod options;
mod portions;
mod progress;
mod scan;
mod search;
mod session;
mod similarity;
mod sql;
mod store;
mod study;
mod table;
mod tolerance;
mod trace;
pub mod write;

pub use analysis::{check, spectra, xic};
pub use datafusion;
pub use error::{Error, Result, silence_handled_panics};
pub use function::{function_reference, functions};
pub use options::MzPeakOptions;
pub use session::{
    has_opened_archives, opened_locations, register, register_sources, register_sources_lazily, set_storage_options,
};
pub use sql::{parse_sql, prepare_sql};
pub use store::{Location, StorageOptions};
pub use study::Sources;
pub use table::{MzPeakTable, Table};

/// Small tables as people save them: sample sheets and target lists.
pub mod sheet {
    pub use crate::analysis::{
        read_target_list, read_targets, read_targets_with, target_list_from_batches, targets_from_batches,
        targets_from_batches_with,
    };
    pub use crate::format::decode_text;
    pub use crate::format::sheet::TimeUnit;
    pub use crate::session::register_table_file;
    pub use crate::trace::list::{ListColumn, ListOptions, TargetList};
}

/// Runs the example of the manual.
#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
mod manual {}
