//! Ctrl-C, and the signals that ask the program to end.

use std::io::Read;
use std::os::unix::process::CommandExt;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use libc::{SIG_DFL, SIG_IGN, SIGHUP, SIGINT, SIGTERM, sighandler_t};
use rstest::rstest;

use crate::support::*;

/// The program, in the midst of writing an endless result. Dropping it kills that.
struct Writer {
    child: Child,
    folder: Folder,
}

#[allow(unsafe_code)]
impl Writer {
    /// It inherits `on_hangup`, whatever the tests were started with.
    fn start(on_hangup: sighandler_t) -> Self {
        let (folder, mut command) = (Folder::new(), program());
        command.args(["-c", "SELECT * FROM generate_series(1, 100000000000)", "-o", &folder.path("out.csv")]);
        let inherit = move || {
            // SAFETY: neither disposition is a handler.
            unsafe { libc::signal(SIGHUP, on_hangup) };
            Ok(())
        };
        // SAFETY: `signal` may be called between `fork` and `exec`.
        let child = unsafe { command.pre_exec(inherit) }.stderr(Stdio::piped()).spawn().unwrap();
        within_deadline(|| folder.names().pop());
        Self { child, folder }
    }

    fn send(&self, signal: i32) {
        // SAFETY: the child has not been waited for, so the number is still its own.
        assert_eq!(unsafe { libc::kill(self.child.id() as i32, signal) }, 0);
    }

    fn assert_ends_cleanly_with(mut self, status: i32) {
        assert_eq!(within_deadline(|| self.child.try_wait().unwrap()).code(), Some(status));
        let mut stderr = String::new();
        self.child.stderr.take().unwrap().read_to_string(&mut stderr).unwrap();
        assert_eq!((&*stderr, self.folder.names()), ("cancelled\n", Vec::new()));
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        let _ = self.child.kill();
    }
}

fn within_deadline<T>(mut look: impl FnMut() -> Option<T>) -> T {
    let end = Instant::now() + Duration::from_secs(60);
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(Instant::now() < end, "the program did not get there in time");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[rstest]
#[case(SIGINT, 130)]
#[case(SIGTERM, 143)]
#[case(SIGHUP, 129)]
fn a_signal_cancels_and_leaves_no_file(#[case] signal: i32, #[case] status: i32) {
    let writer = Writer::start(SIG_DFL);
    writer.send(signal);
    writer.assert_ends_cleanly_with(status);
}

#[test]
fn under_nohup_a_hangup_ends_nothing() {
    let writer = Writer::start(SIG_IGN);
    let draft = writer.folder.path(&writer.folder.names()[0]);
    let written = || std::fs::metadata(&draft).unwrap().len();
    writer.send(SIGHUP);
    let before = written();
    within_deadline(|| (written() > before + (4 << 20)).then_some(()));
    writer.send(SIGTERM);
    writer.assert_ends_cleanly_with(143);
}
