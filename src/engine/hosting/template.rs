//! The sessions that guests are copied from. Making one takes longer than a look-up, so each is used again.

use std::sync::{Arc, Mutex, PoisonError};

use datafusion::error::Result as EngineResult;
use datafusion::execution::disk_manager::DiskManager;
use datafusion::execution::memory_pool::FairSpillPool;
use datafusion::execution::object_store::ObjectStoreRegistry;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::execution::{SessionState, SessionStateBuilder};
use datafusion::optimizer::AnalyzerRule;
use object_store::ObjectStore;
use url::Url;

use super::inflating::bound_inflating_functions;
use super::policy::Policy;
use crate::base::error::Result;
use crate::engine::builder::leave_room_to_sort;
use crate::optimizer::interruptible::make_joins_interruptible;
use crate::store::Fence;

/// Each has a pool of memory, which serves one guest at a time.
pub(super) struct Templates {
    of_host: SessionState,
    pub(super) policy: Arc<Policy>,
    pub(super) memory_limit: usize,
    /// For the sorts and aggregates of all guests.
    spill: Arc<DiskManager>,
    spare: Mutex<Vec<SessionState>>,
}

impl Templates {
    pub(super) fn new(
        mut of_host: SessionState,
        policy: Policy,
        memory_limit: usize,
        spill_limit: usize,
    ) -> Result<Self> {
        bound_inflating_functions(&mut of_host, memory_limit)?;
        leave_room_to_sort(of_host.config_mut(), memory_limit);
        let spill = Arc::new(DiskManager::builder().with_max_temp_directory_size(spill_limit as u64).build()?);
        Ok(Self { of_host, policy: Arc::new(policy), memory_limit, spill, spare: Mutex::default() })
    }

    pub(super) fn take(&self) -> Result<SessionState> {
        if let Some(spare) = self.spare.lock().unwrap_or_else(PoisonError::into_inner).pop() {
            return Ok(spare);
        }
        let mut runtime = RuntimeEnvBuilder::new()
            .with_memory_pool(Arc::new(FairSpillPool::new(self.memory_limit)))
            .with_object_store_registry(Arc::new(NoStores))
            .build()?;
        runtime.disk_manager = Arc::clone(&self.spill);
        // As a rule it sees every plan that runs, also one that a function or a PIVOT makes for itself.
        let policy: Arc<dyn AnalyzerRule + Send + Sync> = Arc::clone(&self.policy) as _;
        let mut template = SessionStateBuilder::new_from_existing(self.of_host.clone())
            .with_runtime_env(Arc::new(runtime))
            .with_table_factories(Default::default());
        template.analyzer().get_or_insert_default().rules.insert(0, policy);
        make_joins_interruptible(&mut template.physical_optimizers().get_or_insert_default().rules);
        Ok(template.build())
    }

    /// One whose cancelled tasks still hold memory would leave its next guest less.
    pub(super) fn give_back(&self, template: SessionState) {
        if template.runtime_env().memory_pool.reserved() == 0 {
            self.spare.lock().unwrap_or_else(PoisonError::into_inner).push(template);
        }
    }
}

/// Leaves DataFusion's own readers and writers without any store, also that of the local disk.
#[derive(Debug)]
struct NoStores;

impl ObjectStoreRegistry for NoStores {
    fn register_store(&self, _: &Url, _: Arc<dyn ObjectStore>) -> Option<Arc<dyn ObjectStore>> {
        None
    }

    fn get_store(&self, _: &Url) -> EngineResult<Arc<dyn ObjectStore>> {
        Err(Fence::refusal().into())
    }
}
