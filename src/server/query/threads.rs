//! A runtime that may be dropped anywhere.

use tokio::runtime::{Handle, Runtime};

pub(in crate::server) struct Threads {
    pub(in crate::server) handle: Handle,
    runtime: Option<Runtime>,
}

impl Threads {
    pub(in crate::server) fn new(runtime: Runtime) -> Self {
        Self { handle: runtime.handle().clone(), runtime: Some(runtime) }
    }
}

impl Drop for Threads {
    /// Waiting for the threads would panic within another runtime.
    fn drop(&mut self) {
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}
