//! What every read takes along: the session's clients, cache and settings, and the statement that it is for.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use datafusion::execution::TaskContext;
use datafusion::execution::memory_pool::MemoryLimit;
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::prelude::{SessionConfig, SessionContext};
use object_store::ObjectStore;
use object_store::path::Path;
use tempfile::TempDir;
use tokio::runtime::{Builder, Handle, RuntimeFlavor};

use super::cache::{Cache, Weigh};
use super::clients::{Access, Clients};
use super::fence::Fence;
use super::location::Location;
use super::opened::Opened;
use super::options::StorageOptions;
use crate::base::error::Result;
use crate::base::settings::MzPeakOptions;
use crate::base::statement::StatementContext;

/// What a session keeps between queries. It lives in the session's configuration.
#[derive(Debug, Default)]
pub(crate) struct Shared {
    pub(crate) clients: Clients,
    pub(crate) has_searched: AtomicBool,
    /// Whether the session's scans run on other machines.
    pub(crate) plans_for_elsewhere: AtomicBool,
    pub(super) cache: Cache,
    /// What a host has read outside the engine's statements.
    opened: Arc<Opened>,
    temporary_folder: OnceLock<Arc<TempDir>>,
}

impl Shared {
    pub(crate) fn of_session(ctx: &SessionContext) -> Arc<Self> {
        ctx.state_ref().read().config().get_extension().unwrap_or_default()
    }
}

/// Requests made and bytes received.
#[derive(Debug, Default)]
pub(crate) struct Traffic {
    pub(crate) requests: Arc<AtomicUsize>,
    pub(crate) bytes: Arc<AtomicUsize>,
}

impl Traffic {
    pub(super) fn record(&self, requests: usize, bytes: usize) {
        self.requests.fetch_add(requests, Ordering::Relaxed);
        self.bytes.fetch_add(bytes, Ordering::Relaxed);
    }
}

/// Everything that a read needs from the session, and the account that it is charged to.
#[derive(Debug, Clone)]
pub(crate) struct Io {
    runtime: Arc<RuntimeEnv>,
    pub(super) shared: Arc<Shared>,
    fence: Option<Arc<Fence>>,
    pub(crate) storage: StorageOptions,
    pub(crate) options: Arc<MzPeakOptions>,
    /// How many cores the session may use.
    pub(crate) threads: usize,
    pub(crate) traffic: Arc<Traffic>,
    pub(crate) statement: StatementContext,
    /// Whether what is opened counts among the inputs.
    pub(super) notes_reads: bool,
    /// Whether its connections end with the call that it was made for.
    pub(crate) is_detached: bool,
}

impl Io {
    pub(crate) fn new(config: &SessionConfig, runtime: &Arc<RuntimeEnv>) -> Self {
        Self {
            runtime: Arc::clone(runtime),
            shared: config.get_extension().unwrap_or_default(),
            fence: config.get_extension(),
            storage: StorageOptions::default(),
            options: Arc::new(MzPeakOptions::of(config.options())),
            threads: config.target_partitions(),
            traffic: Arc::default(),
            statement: StatementContext::of(config.options()),
            notes_reads: true,
            is_detached: false,
        }
    }

    pub(crate) fn of_session(ctx: &SessionContext) -> Self {
        let state = ctx.state_ref();
        let state = state.read();
        Self::new(state.config(), state.runtime_env())
    }

    pub(crate) fn of_task(task: &TaskContext) -> Self {
        Self::new(task.session_config(), &task.runtime_env())
    }

    /// Adds storage options that hold for one table only.
    pub(crate) fn with_storage(self, storage: StorageOptions) -> Self {
        Self { storage, ..self }
    }

    pub(crate) fn with_traffic(self, traffic: Arc<Traffic>) -> Self {
        Self { traffic, ..self }
    }

    pub(crate) fn for_statement(self, statement: StatementContext) -> Self {
        Self { statement, ..self }
    }

    /// For a look at where an output is to go, which does not make that an input.
    pub(crate) fn for_outputs(&self) -> Self {
        Self { notes_reads: false, ..self.clone() }
    }

    /// For a temporary file that the store has made itself.
    pub(super) fn for_own_file(&self) -> Self {
        let runtime = self.fence.as_ref().map_or(&self.runtime, |fence| &fence.stores);
        Self { runtime: Arc::clone(runtime), fence: None, ..self.clone() }
    }

    /// Fails in a session that has a [`Fence`]. It comes before any look at a path or URL that a user has named.
    pub(crate) fn check_unfenced(&self) -> Result {
        if self.fence.is_some() { Err(Fence::refusal()) } else { Ok(()) }
    }

    /// Runs `work` to its end, for the places where DataFusion calls us synchronously.
    pub(crate) fn block_on<T: Send, F: Future<Output = Result<T>>>(
        self,
        work: impl FnOnce(Self) -> F + Send,
    ) -> Result<T> {
        let work = async |io: Self| io.statement.clone().unless_cancelled(work(io)).await;
        match Handle::try_current() {
            Ok(runtime) if runtime.runtime_flavor() == RuntimeFlavor::MultiThread => {
                tokio::task::block_in_place(|| runtime.block_on(work(self)))
            }
            // The caller's only thread is blocked here, and with it any connection that it drives.
            _ => std::thread::scope(|scope| {
                let run = || Builder::new_current_thread().enable_all().build()?.block_on(work(self.detached()));
                scope.spawn(run).join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            }),
        }
    }

    /// The same settings with connections of its own, for work on another runtime.
    fn detached(&self) -> Self {
        let shared = Shared::default();
        shared.clients.add_options(&self.shared.clients.options());
        Self { shared: Arc::new(shared), is_detached: true, ..self.clone() }
    }

    /// What the statement has tried to read so far. A host's own work has no end that we could see, so there it is all
    /// that the session has.
    pub(crate) fn opened(&self) -> Arc<Opened> {
        if self.statement.is_attended() { self.statement.part() } else { Arc::clone(&self.shared.opened) }
    }

    pub(crate) fn warn(&self, warning: impl Into<String>) {
        self.statement.warn(warning);
    }

    pub(crate) fn plans_for_elsewhere(&self) -> bool {
        self.shared.plans_for_elsewhere.load(Ordering::Relaxed)
    }

    /// A folder that is removed when the session and all other holders have ended.
    pub(crate) fn temporary_folder(&self) -> Result<Arc<TempDir>> {
        if let Some(folder) = self.shared.temporary_folder.get() {
            return Ok(Arc::clone(folder));
        }
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = builder.prefix("mzpeak-").tempdir()?;
        Ok(Arc::clone(self.shared.temporary_folder.get_or_init(|| Arc::new(folder))))
    }

    /// `wanted` bytes, or one `part` of the session's memory limit if that is less.
    pub(crate) fn memory_within_limit(&self, wanted: usize, part: usize) -> usize {
        match self.runtime.memory_pool.memory_limit() {
            MemoryLimit::Finite(limit) => wanted.min(limit / part),
            _ => wanted,
        }
    }

    /// How many runs to work on at once.
    pub(crate) fn concurrency(&self) -> usize {
        self.options.concurrent_runs.clamp(1, 1024)
    }

    /// The store that holds `location`, and the path in it. One that the host registered wins.
    pub(crate) fn client(&self, location: &Location, access: Access) -> Result<(Arc<dyn ObjectStore>, Path)> {
        let stores = match &self.fence {
            Some(fence) => fence.check(location, access).map(|()| &fence.stores)?,
            None => &self.runtime,
        };
        if let Some(share) = location.share() {
            return Ok((self.shared.clients.of_share(share)?, location.store_path()?));
        }
        let url = location.url();
        let registered =
            ObjectStoreUrl::parse(&url[..url::Position::BeforePath]).and_then(|root| stores.object_store(root));
        match registered {
            Ok(store) if url.query().is_none() => Ok((store, location.store_path()?)),
            _ => self.shared.clients.connect(location, &self.storage, access, self.options.max_retries),
        }
    }

    /// The cached value for `key`, which must name the version of whatever `load` reads.
    pub(crate) async fn cached<T: Weigh>(&self, key: String, load: impl Future<Output = Result<T>>) -> Result<Arc<T>> {
        self.shared.cache.get_or_load(key, self.options.cache_bytes, Box::pin(load)).await
    }
}
