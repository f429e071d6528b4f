//! A session, and how one is made.

use std::num::NonZeroUsize;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::datasource::MemTable;
use datafusion::execution::memory_pool::FairSpillPool;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::prelude::{SessionConfig, SessionContext};

use crate::base::error::Result;
use crate::base::settings::MzPeakOptions;
use crate::base::spelling::Spelling;
use crate::base::sql::UsesOurParser;
use crate::session::{register_sources_lazily, set_storage_options};
use crate::store::StorageOptions;
use crate::study::Sources;

const MOST_THREADS: usize = 1024;

/// The choices that a session is made with.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct EngineBuilder {
    sources: Vec<String>,
    threads: Option<usize>,
    memory_limit: Option<usize>,
    skip_bad_sources: bool,
    storage: StorageOptions,
    spelling: Spelling,
}

impl EngineBuilder {
    /// Archives, folders, globs or URLs, which together form the tables. None is read before a statement needs it.
    pub fn sources(self, sources: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self { sources: sources.into_iter().map(|source| source.as_ref().to_owned()).collect(), ..self }
    }

    /// How many parts a query is split into. `None`, the default, is one for each core.
    pub fn threads(self, threads: Option<usize>) -> Self {
        Self { threads, ..self }
    }

    /// The bytes that scans, joins, sorts and aggregates may take. Sorts spill to disk beyond it.
    pub fn memory_limit(self, memory_limit: Option<usize>) -> Self {
        Self { memory_limit, ..self }
    }

    /// Leave out sources that fail to open, with a warning for each.
    pub fn skip_bad_sources(self, skip_bad_sources: bool) -> Self {
        Self { skip_bad_sources, ..self }
    }

    /// Settings for all remote stores.
    pub fn storage(self, storage: StorageOptions) -> Self {
        Self { storage, ..self }
    }

    /// How advice writes an option. In SQL it is always as a named argument.
    pub fn spelling(self, spelling: Spelling) -> Self {
        Self { spelling, ..self }
    }

    /// How many threads were chosen, for the [`runtime`](super::runtime).
    pub fn thread_count(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        self.threads.unwrap_or_else(cores).clamp(1, MOST_THREADS)
    }

    /// Makes the session.
    pub fn build(self) -> Result<Engine> {
        let threads = self.thread_count();
        let options = MzPeakOptions { skip_bad_sources: self.skip_bad_sources, ..MzPeakOptions::default() };
        let mut config = SessionConfig::new()
            .with_information_schema(true)
            .with_target_partitions(threads)
            .with_extension(Arc::new(UsesOurParser))
            .with_option_extension(options);
        let mut runtime = RuntimeEnvBuilder::new();
        if let Some(limit) = self.memory_limit {
            runtime = runtime.with_memory_pool(Arc::new(FairSpillPool::new(limit)));
            leave_room_to_sort(&mut config, limit);
        }
        let ctx = SessionContext::new_with_config_rt(config, runtime.build_arc()?);
        set_storage_options(&ctx, &self.storage)?;
        let sources = if self.sources.is_empty() { None } else { Some(Sources::new(&self.sources)?) };
        if let Some(sources) = &sources {
            register_sources_lazily(&ctx, sources.clone())?;
        }
        Ok(Engine { ctx, sources: sources.map(Arc::new), spelling: self.spelling })
    }
}

/// What each sort sets aside for merging must leave room to sort in.
pub(super) fn leave_room_to_sort(config: &mut SessionConfig, memory_limit: usize) {
    let execution = &mut config.options_mut().execution;
    let reserve = &mut execution.sort_spill_reservation_bytes;
    *reserve = (*reserve).min(memory_limit / (8 * execution.target_partitions));
}

/// A session: its tables, settings, stores and cache. Copies share all, and may run statements side by side.
#[derive(Clone)]
pub struct Engine {
    pub(super) ctx: SessionContext,
    pub(super) sources: Option<Arc<Sources>>,
    pub(super) spelling: Spelling,
}

impl Engine {
    /// With no sources, all cores and no limit on memory.
    pub fn builder() -> EngineBuilder {
        EngineBuilder::default()
    }

    /// DataFusion's own session. What is done with it belongs to no statement.
    pub fn session(&self) -> &SessionContext {
        &self.ctx
    }

    /// Makes `batches` the table `name`, in place of any earlier one.
    pub fn register(&self, name: &str, schema: SchemaRef, batches: Vec<RecordBatch>) -> Result {
        let table = MemTable::try_new(schema, vec![batches])?;
        self.ctx.deregister_table(name)?;
        self.ctx.register_table(name, Arc::new(table))?;
        Ok(())
    }

    /// The names of the tables that a query may use without a schema, in order.
    pub fn table_names(&self) -> Vec<String> {
        let defaults = self.ctx.copied_config().options().catalog.clone();
        let catalog = self.ctx.catalog(&defaults.default_catalog);
        let schema = catalog.and_then(|catalog| catalog.schema(&defaults.default_schema));
        let mut names = schema.map(|schema| schema.table_names()).unwrap_or_default();
        names.sort();
        names
    }
}

impl std::fmt::Debug for Engine {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Engine").field("sources", &self.sources).finish_non_exhaustive()
    }
}
