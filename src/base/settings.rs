//! The `mzpeak.*` settings, which `SET` changes and `SHOW ALL` lists.

use datafusion::common::config::{ConfigExtension, ConfigOptions};
use datafusion::common::extensions_options;

extensions_options! {
    /// The settings of this extension, such as `SET mzpeak.pruning = false`.
    pub struct MzPeakOptions {
        /// Skip runs, row groups, pages and chunks that a predicate rules out.
        pub pruning: bool, default = true
        /// Use the index of a study or a run where there is one and that is cheaper.
        pub use_index: bool, default = true
        /// Plan joins on spectra and on windows as a search.
        pub window_join: bool, default = true
        /// Prune by bounds on intensity too, if `pruning` is on.
        pub intensity_pruning: bool, default = true
        /// Aggregate points a stretch of equal keys at a time.
        pub reduce: bool, default = true
        /// Work out windows and groups that never span two spectra a few spectra at a time.
        pub by_spectrum: bool, default = true
        /// Read pages with the tuned reader. When false, the Arrow reader reads everything.
        pub page_reader: bool, default = true
        /// Decode neighbouring chunks together, if `page_reader` is on.
        pub many_chunks: bool, default = true
        /// Leave out sources that fail to open, with a warning for each.
        pub skip_bad_sources: bool, default = false
        /// The most bytes that one payload may decode to, in functions and auxiliary arrays.
        pub max_decoded_bytes: usize, default = 256 << 20
        /// The most grid steps that one compact spectrum may span.
        pub max_compact_steps: u64, default = 100_000_000_000
        /// The most bytes of footers, page indexes and spectrum metadata kept between queries.
        pub cache_bytes: usize, default = 128 << 20
        /// The folder where runs of other formats are kept as archives. By default $MZPEAK_CACHE, or one in the user's cache folder.
        pub run_cache: Option<String>, default = None
        /// How much that folder may hold, such as '100G'. By default $MZPEAK_CACHE_SIZE, or 20G.
        pub run_cache_size: Option<String>, default = None
        /// How many runs are opened or read at once in a remote store.
        pub concurrent_runs: usize, default = 32
        /// How many times a failed request is tried again.
        pub max_retries: usize, default = 10
        /// How long a request may stay silent before it is tried again, in milliseconds.
        pub stall_timeout_ms: u64, default = 10_000
    }
}

impl ConfigExtension for MzPeakOptions {
    const PREFIX: &'static str = "mzpeak";
}

impl MzPeakOptions {
    /// The settings of a session, or the defaults where it has none.
    pub fn of(config: &ConfigOptions) -> Self {
        config.extensions.get::<Self>().cloned().unwrap_or_default()
    }
}
