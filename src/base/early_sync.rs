//! Syncs a file while it is still being written, so that the last sync has little left to do.

use std::fs::File;
use std::io;
use std::thread::JoinHandle;

#[derive(Debug, Default)]
pub(crate) struct EarlySync(Option<JoinHandle<io::Result<()>>>);

impl EarlySync {
    /// Begins to sync what has been written so far, unless that is under way.
    pub(crate) fn begin(&mut self, file: &File) -> io::Result<()> {
        if self.0.as_ref().is_none_or(JoinHandle::is_finished) {
            self.finish()?;
            let file = file.try_clone()?;
            self.0 = std::thread::Builder::new().spawn(move || file.sync_data()).ok();
        }
        Ok(())
    }

    /// A failure to write is reported to one sync only, so none may be passed over.
    pub(crate) fn finish(&mut self) -> io::Result<()> {
        match self.0.take().map(JoinHandle::join) {
            Some(Ok(synced)) => synced,
            _ => Ok(()),
        }
    }
}
