//! Tries a request again after a passing failure, and gives up on one that stays silent.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use super::fault::Fault;
use super::io::Io;
use super::location::Location;
use crate::base::error::{Error, Result};

/// Waits for one step of a request, for as long as silence is allowed.
pub(super) async fn unless_stalled<T>(io: &Io, location: &Location, step: impl Future<Output = T>) -> Result<T, Fault> {
    if location.is_local() {
        return Ok(step.await);
    }
    tokio::time::timeout(Duration::from_millis(io.options.stall_timeout_ms), step).await.map_err(|_| Fault::Stalled)
}

/// Runs `request` until it succeeds or fails for good, within `max_retries` and about a minute.
pub(super) async fn retry<T, F>(io: &Io, location: &Location, mut request: impl FnMut() -> F) -> Result<T, Fault>
where
    F: Future<Output = Result<T, Fault>>,
{
    let deadline = Duration::from_millis(io.options.stall_timeout_ms).saturating_mul(4).max(Duration::from_secs(40));
    let began = Instant::now();
    let mut retries = 0;
    loop {
        io.traffic.record(1, 0);
        match request().await {
            Err(fault) if fault.is_passing() && !location.is_local() => {
                if retries >= io.options.max_retries || began.elapsed() > deadline {
                    let cause = fault.explain(location);
                    return Err(Fault::Final(Error::Store(format!("{cause}; gave up after {} tries", retries + 1))));
                }
            }
            outcome => return outcome,
        }
        let pause = (25_u64 << retries.min(6)) / 2;
        let jitter = RandomState::new().hash_one(retries) % (pause + 1);
        tokio::time::sleep(Duration::from_millis(pause + jitter)).await;
        retries += 1;
    }
}
