//! Makes sure that all scans of one query see the same version of each run.

use std::collections::HashMap;
use std::hash::BuildHasher;
use std::sync::{Mutex, PoisonError};

use datafusion::catalog::Session;

use crate::base::error::{Error, Result};
use crate::store::{Io, Weigh};
use crate::study::Run;

/// What the scans of a query have seen so far.
struct SeenVersions {
    /// From a hash of each location to one of its version.
    versions: Mutex<HashMap<u64, u64>>,
}

impl SeenVersions {
    fn new(runs: usize) -> Self {
        Self { versions: Mutex::new(HashMap::with_capacity(runs)) }
    }
}

impl Weigh for SeenVersions {
    fn weight(&self) -> usize {
        self.versions.lock().unwrap_or_else(PoisonError::into_inner).capacity() * size_of::<[u64; 2]>()
    }
}

/// Fails if another scan of the query that is being planned saw another version of a run.
pub(crate) async fn agree_on_versions(session: &dyn Session, io: &Io, runs: &[Run]) -> Result {
    // A host may plan many queries with one state, whose start time then tells nothing.
    let started = session.execution_props().query_execution_start_time;
    let Some(started) = started.filter(|started| (chrono::Utc::now() - *started).num_seconds() < 60) else {
        return Ok(());
    };
    let seen =
        io.cached(format!("versions of the query {started}"), async { Ok(SeenVersions::new(runs.len())) }).await?;
    let mut seen = seen.versions.lock().unwrap_or_else(PoisonError::into_inner);
    for archive in runs.iter().map(|run| &run.archive) {
        let version = seen.hasher().hash_one(archive.version());
        let place = seen.hasher().hash_one(archive.location.identity());
        if *seen.entry(place).or_insert(version) != version {
            return Err(Error::Changed.at(&archive.location));
        }
    }
    Ok(())
}
