//! One statement's use of a cache: the copies that must stay while it runs, and those that it is making.

use std::fs::File;
use std::io::{Result, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tempfile::TempDir;

use super::folder::{CacheFolder, Label};
use super::names::{Key, Role};
use super::place::CachePlace;

/// It takes two open files, however many copies it holds. The cache may outgrow its size until it ends.
pub(super) struct Lease {
    pub(super) folder: CacheFolder,
    pub(super) size: u64,
    name: Key,
    keys: File,
    _lock: File,
    has_claimed: AtomicBool,
    /// The folder, if it only stands in for the cache.
    pub(super) temporary: Option<Arc<TempDir>>,
}

/// How things stand with a copy.
pub(super) enum Standing {
    Ready(Label),
    /// Another statement is making it.
    UnderWay,
    Missing(Claim),
}

/// The sole right to make a copy. Dropping it removes the draft.
pub(super) struct Claim {
    pub(super) draft: PathBuf,
    _lock: File,
}

impl Lease {
    pub(super) fn begin(place: CachePlace, temporary: Option<Arc<TempDir>>) -> Result<Self> {
        let (folder, name) = (CacheFolder { path: place.path }, Key::random());
        let locked = folder.lock()?;
        let _lock = locked.try_hold(Role::Lease, &name)?.ok_or(std::io::ErrorKind::AlreadyExists)?;
        let keys = File::create(folder.file(Role::LeasedKeys, &name))?;
        drop(locked);
        let lease =
            Self { folder, size: place.size, name, keys, _lock, has_claimed: AtomicBool::new(false), temporary };
        // A full disk may still take empty files.
        (&lease.keys).write_all(b"\n")?;
        Ok(lease)
    }

    /// Keeps the copy from now on, even one that is yet to be made, and gives its label if it is there.
    pub(super) fn hold(&self, key: &Key) -> Result<Option<Label>> {
        let _locked = self.folder.lock()?;
        (&self.keys).write_all(format!("{key}\n").as_bytes())?;
        // Another user's copy cannot be marked, and is as good.
        Ok(self.folder.label(key).inspect(|_| drop(self.folder.mark_used(key))))
    }

    pub(super) fn claim(&self, key: &Key) -> Result<Standing> {
        let locked = self.folder.lock()?;
        if let Some(label) = self.folder.label(key) {
            return Ok(Standing::Ready(label));
        }
        self.has_claimed.store(true, Ordering::Relaxed);
        let claim = |_lock| Standing::Missing(Claim { draft: self.folder.file(Role::Draft, key), _lock });
        Ok(locked.try_hold(Role::Claim, key)?.map_or(Standing::UnderWay, claim))
    }

    /// Makes the draft the copy, and room for it. Tells whether all that is in use fits.
    pub(super) fn publish(&self, claim: Claim, key: &Key, label: &Label) -> Result<bool> {
        let locked = self.folder.lock()?;
        locked.publish(key, label)?;
        drop(claim);
        Ok(locked.trim(self.size, Some(key))?.kept_bytes <= self.size)
    }

    /// Makes a damaged copy count as missing.
    pub(super) fn discard(&self, key: &Key) -> Result<()> {
        self.folder.lock()?.remove(key, &[Role::Label])
    }

    fn end(&self) -> Result<()> {
        // A folder that was removed meanwhile is not made again.
        self.folder.path.metadata()?;
        let locked = self.folder.lock()?;
        locked.remove(&self.name, &[Role::Lease, Role::LeasedKeys])?;
        if self.has_claimed.load(Ordering::Relaxed) {
            locked.trim(self.size, None)?;
        }
        Ok(())
    }
}

impl Drop for Lease {
    /// What is left over goes when the next copy is made.
    fn drop(&mut self) {
        let _ = self.end();
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.draft);
    }
}
