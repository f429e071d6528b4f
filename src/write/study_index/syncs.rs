//! Lets parts reach the disk while the next ones are made. A sync may wait for seconds behind the scratch files.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use datafusion::common::runtime::SpawnedTask;

use crate::base::error::{At, Result};
use crate::write::destination::Destination;

/// Each holds a file open, and a thread.
const MOST_PENDING: usize = 8;

/// Files that are written, and appear once they are on the disk. The oldest is first.
#[derive(Default)]
pub(super) struct Syncs(Mutex<VecDeque<SpawnedTask<Result>>>);

impl Syncs {
    /// Publishes `destination`: in a store at once, and on a disk by the time of [`finish`](Self::finish).
    pub(super) async fn publish(&self, destination: Destination) -> Result {
        if !destination.location().is_local() {
            return destination.publish().await.map(drop);
        }
        let file = destination.file()?;
        let task = SpawnedTask::spawn(async move {
            SpawnedTask::spawn_blocking(move || file.sync_all()).await?.at(destination.location())?;
            destination.publish().await.map(drop)
        });
        let overdue = {
            let mut pending = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            pending.push_back(task);
            if pending.len() > MOST_PENDING { pending.pop_front() } else { None }
        };
        match overdue {
            Some(task) => task.await?,
            None => Ok(()),
        }
    }

    /// Waits for all, also if one fails, so that no file appears after that is cleaned up.
    pub(super) async fn finish(&self) -> Result {
        let pending = std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        futures::future::join_all(pending).await.into_iter().try_for_each(|outcome| outcome?)
    }
}
