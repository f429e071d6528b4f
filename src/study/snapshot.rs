//! One listing of some sources, which all tables and questions of a statement share.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use tokio::sync::OnceCell;

use super::open::{Listing, Study, spawned};
use super::sources::Sources;
use crate::base::error::Result;
use crate::store::{Io, Location, StorageOptions};

/// What some sources named when a statement first looked. Each run is one version of its archive, so a statement reads
/// that version throughout, or fails.
#[derive(Debug)]
pub(crate) struct Snapshot {
    pub(crate) study: Study,
    /// Of all archives, also those that were left out as bad.
    pub(crate) locations: Vec<Location>,
}

type Slot = Arc<OnceCell<Arc<Snapshot>>>;

/// Those of one statement, by their sources.
#[derive(Default)]
struct Snapshots(Mutex<HashMap<(Vec<String>, StorageOptions), Slot>>);

fn slot(io: &Io, sources: &Sources) -> Slot {
    let snapshots = io.statement.part::<Snapshots>();
    let mut snapshots = snapshots.0.lock().unwrap_or_else(PoisonError::into_inner);
    Arc::clone(snapshots.entry((sources.identity(), sources.storage.clone())).or_default())
}

impl Snapshot {
    /// The statement's snapshot of `sources`, which is taken now if it has none.
    pub(crate) async fn of(io: &Io, sources: &Sources) -> Result<Arc<Self>> {
        let io = io.clone().with_storage(sources.storage.clone());
        if io.is_detached {
            return Self::take(&io, sources).await;
        }
        let slot = slot(&io, sources);
        if let Some(snapshot) = slot.get() {
            return Ok(Arc::clone(snapshot));
        }
        // On a task of its own, since a table function that waits for it blocks the task that plans.
        let sources = sources.clone();
        spawned(async move { slot.get_or_try_init(|| Self::take(&io, &sources)).await.cloned() }).await
    }

    async fn take(io: &Io, sources: &Sources) -> Result<Arc<Self>> {
        let listing = Listing::of(io, sources).await?;
        let locations = listing.archives.iter().map(|(_, found)| found.location.clone()).collect();
        Ok(Arc::new(Self { study: Study::of_listing(io, listing).await?, locations }))
    }

    /// Makes this the statement's snapshot of `sources`, unless it has one.
    pub(crate) fn offer(self: Arc<Self>, io: &Io, sources: &Sources) {
        let _ = slot(io, sources).set(self);
    }
}
