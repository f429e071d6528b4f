//! Ctrl-C.

use std::time::Duration;

use super::failure::{Failure, INTERRUPTED, Outcome};

/// Runs `work` until it ends or Ctrl-C drops it.
pub async fn cancellable<T>(work: impl Future<Output = Outcome<T>>) -> Outcome<T> {
    tokio::select! {
        biased;
        Ok(()) = tokio::signal::ctrl_c() => Err(Failure::Interrupted),
        outcome = work => outcome,
    }
}

/// As [`cancellable`], and ends the process if the work is stuck, say on a pipe that nobody reads.
pub async fn interruptible(work: impl Future<Output = Outcome>) -> Outcome {
    let watchdog = tokio::spawn(async {
        if tokio::signal::ctrl_c().await.is_ok() {
            tokio::time::sleep(Duration::from_secs(3)).await;
            std::process::exit(INTERRUPTED.into());
        }
    });
    let outcome = cancellable(work).await;
    watchdog.abort();
    outcome
}
