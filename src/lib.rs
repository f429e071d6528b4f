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
//! There, warnings go to the [`log`] crate. An [`engine::Engine`] gives each statement its own, with its progress and
//! a way to cancel it.

mod archive;
mod base;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
pub mod codec;
#[cfg(feature = "distributed")]
#[doc(hidden)]
pub mod distributed;
pub mod engine;
mod format;
mod function;
mod index;
mod ingest;
mod method;
mod optimizer;
mod plot;
mod question;
mod scan;
#[cfg(feature = "server")]
pub mod server;
mod session;
mod store;
mod study;
mod table;
pub mod write;

pub use base::error::{Error, Result, silence_handled_panics};
pub use base::settings::MzPeakOptions;
pub use base::sql::{parse_sql, prepare_sql};
pub use datafusion;
pub use engine::check::check;
pub use engine::{spectra, xic};
pub use function::{function_reference, functions};
pub use session::{
    has_opened_archives, opened_locations, register, register_sources, register_sources_lazily,
    register_without_guards, set_storage_options,
};
pub use store::{Location, StorageOptions};
pub use study::Sources;
pub use table::{MzPeakTable, Table};

/// The options of questions, for a front end to offer by name.
pub mod options {
    pub use crate::base::options::{Kind, Options, Parameter, Value, parse_size};
    pub use crate::base::spelling::Spelling;
}

/// Small tables as people save them: sample sheets and target lists.
pub mod sheet {
    pub use crate::engine::targets::{
        read_target_list, read_targets, read_targets_with, target_list_from_batches, targets_from_batches,
        targets_from_batches_with,
    };
    pub use crate::format::decode_text;
    pub use crate::format::sheet::TimeUnit;
    pub use crate::question::trace::list::{ListColumn, ListOptions, TargetList};
    pub use crate::session::register_table_file;
}

/// Runs the example of the manual.
#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
mod manual {}
