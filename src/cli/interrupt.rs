//! Ctrl-C, and the signals that ask the program to end. Each drops the work, which removes its temporary files.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::failure::{Failure, Outcome};

/// How long work may take to let go, before the process ends without it. It may be stuck on a pipe that nobody reads.
const GRACE: Duration = Duration::from_secs(3);

static IS_WORKING: AtomicBool = AtomicBool::new(false);

/// Runs `work` until it ends or a signal drops it.
pub async fn cancellable<T>(work: impl Future<Output = Outcome<T>>) -> Outcome<T> {
    IS_WORKING.store(true, Ordering::Relaxed);
    let outcome = tokio::select! {
        biased;
        stop = any_signal() => Err(stop),
        outcome = work => outcome,
    };
    // What was dropped for the program's end is still cleaning up.
    IS_WORKING.store(matches!(outcome, Err(Failure::Terminated(_))), Ordering::Relaxed);
    outcome
}

/// As [`cancellable`], and ends the process if the work is stuck.
pub async fn interruptible(work: impl Future<Output = Outcome>) -> Outcome {
    let watchdog = tokio::spawn(exit_after(any_signal()));
    let outcome = cancellable(work).await;
    watchdog.abort();
    outcome
}

/// For the shell, which Ctrl-C does not end, and which sees no signal while it waits for a line.
pub(super) fn exit_when_terminated() {
    tokio::spawn(exit_after(termination()));
}

async fn exit_after(signal: impl Future<Output = Failure>) {
    let status = signal.await.status();
    if IS_WORKING.load(Ordering::Relaxed) {
        tokio::time::sleep(GRACE).await;
    }
    std::process::exit(status.into());
}

pub(super) async fn any_signal() -> Failure {
    tokio::select! {
        biased;
        Ok(()) = tokio::signal::ctrl_c() => Failure::Interrupted,
        stop = termination() => stop,
    }
}

/// Listens from the call on, not from the first poll, which a busy machine can put off.
#[cfg(unix)]
fn termination() -> impl Future<Output = Failure> {
    let (terminate, hang_up) = (arrival(libc::SIGTERM), arrival(libc::SIGHUP));
    async {
        tokio::select! {
            Some(stop) = terminate => stop,
            Some(stop) = hang_up => stop,
            else => std::future::pending().await,
        }
    }
}

/// Ends with `None` at once for a signal that is not listened for.
#[cfg(unix)]
fn arrival(number: i32) -> impl Future<Output = Option<Failure>> {
    use tokio::signal::unix::{SignalKind, signal};
    // `nohup` starts a program with SIGHUP ignored, and listening for it would undo that.
    let listener = if is_ignored(number) { None } else { signal(SignalKind::from_raw(number)).ok() };
    async move {
        listener?.recv().await?;
        Some(Failure::Terminated(number as u8))
    }
}

/// Ctrl-Break, and the closing of the console's window, after which Windows waits a few seconds for the program to end.
#[cfg(windows)]
fn termination() -> impl Future<Output = Failure> {
    use tokio::signal::windows::{ctrl_break, ctrl_close};
    const SIGTERM: u8 = 15;
    let listeners = ctrl_break().ok().zip(ctrl_close().ok());
    async {
        let Some((mut break_key, mut closing)) = listeners else { return std::future::pending().await };
        tokio::select! {
            _ = break_key.recv() => {}
            _ = closing.recv() => {}
        }
        Failure::Terminated(SIGTERM)
    }
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and without a new action the call only writes the present one there.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}
