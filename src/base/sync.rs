//! Makes what was written outlast a loss of power.

use std::fs::File;
use std::io;
use std::thread::JoinHandle;

/// Waits until a file, or the names in a folder, are on the disk, where the file system offers that.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    unless_not_offered(file.sync_all())
}

fn unless_not_offered(synced: io::Result<()>) -> io::Result<()> {
    /// What a network share answers on macOS, where Rust asks for the drive's own cache to be emptied too.
    const ENOTSUP: i32 = 45;
    match synced {
        Err(error) if matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported) => Ok(()),
        Err(error) if cfg!(target_os = "macos") && error.raw_os_error() == Some(ENOTSUP) => Ok(()),
        synced => synced,
    }
}

/// Syncs a file while it is still being written, so that the last sync has little left to do.
#[derive(Debug, Default)]
pub(crate) struct EarlySync(Option<JoinHandle<io::Result<()>>>);

impl EarlySync {
    /// Begins to sync what has been written so far, unless that is under way.
    pub(crate) fn begin(&mut self, file: &File) -> io::Result<()> {
        if self.0.as_ref().is_none_or(JoinHandle::is_finished) {
            self.finish()?;
            let file = file.try_clone()?;
            self.0 = std::thread::Builder::new().spawn(move || unless_not_offered(file.sync_data())).ok();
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

#[cfg(test)]
mod tests {
    use std::io::ErrorKind::{StorageFull, Unsupported};

    use super::*;

    #[test]
    fn a_file_system_that_cannot_sync_is_no_failure_and_a_full_disk_is() {
        assert!(unless_not_offered(Err(Unsupported.into())).is_ok());
        assert!(unless_not_offered(Err(StorageFull.into())).is_err());
    }
}
