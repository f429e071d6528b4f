//! A cache with a bound in bytes. The entry that was used longest ago goes first, and tasks that
//! want the same entry share one load.

use std::any::Any;
use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::OnceCell;

use crate::base::error::{Error, Result};

/// A value that knows about how much memory it holds.
pub(crate) trait Weigh: Any + Send + Sync {
    fn weight(&self) -> usize;
}

impl<T: Copy + Send + Sync + 'static> Weigh for Vec<T> {
    fn weight(&self) -> usize {
        self.capacity() * size_of::<T>()
    }
}

/// What an entry takes beside its key and its value.
const OVERHEAD: usize = 256;

type Slot = Arc<OnceCell<Arc<dyn Any + Send + Sync>>>;

/// Parsed footers, indexes and metadata, of which the least recently used go first.
#[derive(Debug, Default)]
pub(super) struct Cache(Mutex<State>);

/// The entries, and their order of use.
#[derive(Debug, Default)]
struct State {
    entries: HashMap<Arc<str>, Entry>,
    by_age: BTreeMap<u64, Arc<str>>,
    clock: u64,
    weight: usize,
}

/// One value, with its last use and its size.
#[derive(Debug, Default)]
struct Entry {
    slot: Slot,
    used: u64,
    weight: usize,
    /// Whether `weight` includes the value, which may never come.
    has_value: bool,
}

impl State {
    /// Marks an entry as just used, making it if need be.
    fn touch(&mut self, key: &Arc<str>) -> &mut Entry {
        self.clock += 1;
        let entry = self.entries.entry(Arc::clone(key)).or_insert_with(|| {
            let weight = key.len() + OVERHEAD;
            self.weight += weight;
            Entry { weight, ..Entry::default() }
        });
        self.by_age.remove(&std::mem::replace(&mut entry.used, self.clock));
        self.by_age.insert(self.clock, Arc::clone(key));
        entry
    }

    fn shrink_to(&mut self, bound: usize) {
        while self.weight > bound
            && let Some((_, oldest)) = self.by_age.pop_first()
        {
            self.weight -= self.entries.remove(&oldest).map_or(0, |entry| entry.weight);
        }
    }
}

impl Cache {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn peek<T: Weigh>(&self, key: &str) -> Option<Arc<T>> {
        Arc::clone(self.lock().entries.get(key)?.slot.get()?).downcast().ok()
    }

    pub(super) async fn get_or_load<T: Weigh>(
        &self,
        key: String,
        bound: usize,
        load: impl Future<Output = Result<T>>,
    ) -> Result<Arc<T>> {
        let key = Arc::from(key);
        let slot = {
            let mut state = self.lock();
            state.shrink_to(bound);
            Arc::clone(&state.touch(&key).slot)
        };
        let value = slot.get_or_try_init(|| async { load.await.map(|value| Arc::new(value) as _) }).await?;
        let value: Arc<T> = Arc::clone(value)
            .downcast()
            .map_err(|_| Error::Store(format!("the cache holds another type for {key}")))?;
        let mut state = self.lock();
        if let Some(entry) = state.entries.get_mut(&key).filter(|entry| !entry.has_value) {
            let weight = value.weight();
            entry.has_value = true;
            entry.weight += weight;
            state.weight += weight;
        }
        state.shrink_to(bound);
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn loads_that_fail_do_not_pile_up() {
        let cache = Cache::default();
        for number in 0..1000 {
            let failing = async { Err::<Vec<u8>, _>(Error::Changed) };
            assert!(cache.get_or_load(number.to_string(), 10 * OVERHEAD, failing).await.is_err());
        }
        assert!(cache.lock().entries.len() <= 11);
    }
}
