//! The threads that the conversions of one statement share.

use std::sync::{Arc, OnceLock};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::base::error::{Error, Result};
use crate::base::workers::Workers;
use crate::store::Io;

/// Converts as many runs at once as it has threads, so that neither one large run nor many small ones leave any idle.
#[derive(Clone)]
pub(crate) struct Crew {
    pub(crate) workers: Workers,
    turns: Arc<Semaphore>,
}

impl Crew {
    pub(crate) fn of(io: &Io) -> Self {
        let new = || Self { workers: Workers::new(io.threads), turns: Arc::new(Semaphore::new(io.threads.max(1))) };
        io.statement.part::<OnceLock<Self>>().get_or_init(new).clone()
    }

    /// Waits until one more run may be converted.
    pub(crate) async fn turn(&self) -> Result<OwnedSemaphorePermit> {
        Arc::clone(&self.turns).acquire_owned().await.map_err(|_| Error::Cancelled)
    }
}
