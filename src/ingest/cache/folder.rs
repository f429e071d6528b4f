//! The cache's folder, which several processes share. Whoever changes it holds its lock, for a moment.

use std::collections::HashSet;
use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Result};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::names::{Key, Role};

/// It is never removed, since two processes would then lock two files.
const LOCK_NAME: &str = ".mzpeak-lock";

#[derive(Debug, Clone)]
pub(crate) struct CacheFolder {
    pub(crate) path: PathBuf,
}

/// What is kept beside a copy.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Label {
    /// The location of the run, without secrets.
    pub(super) source: String,
    /// The size of the copy.
    pub(super) size: u64,
    /// Those of the conversion, which hold for every answer from the copy.
    pub(super) warnings: Vec<String>,
}

pub(crate) struct CachedCopy {
    key: Key,
    pub(crate) path: PathBuf,
    pub(crate) source: Option<String>,
    pub(crate) size: u64,
    pub(crate) last_used: SystemTime,
}

/// The folder while its lock is held.
pub(super) struct Locked<'a> {
    folder: &'a CacheFolder,
    _lock: File,
}

impl CacheFolder {
    pub(super) fn file(&self, role: Role, key: &Key) -> PathBuf {
        self.path.join(role.file_name(key))
    }

    /// Makes the folder if need be, for this user alone, since it holds the data of whatever they may read.
    pub(super) fn lock(&self) -> Result<Locked<'_>> {
        let mut builder = fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(&self.path)?;
        let lock = open_to_lock(&self.path.join(LOCK_NAME))?;
        lock.lock()?;
        Ok(Locked { folder: self, _lock: lock })
    }

    /// That of a whole copy.
    pub(super) fn label(&self, key: &Key) -> Option<Label> {
        let label: Label = serde_json::from_slice(&fs::read(self.file(Role::Label, key)).ok()?).ok()?;
        (self.file(Role::Copy, key).metadata().ok()?.len() == label.size).then_some(label)
    }

    pub(super) fn mark_used(&self, key: &Key) -> Result<()> {
        File::options().write(true).open(self.file(Role::Label, key))?.set_modified(SystemTime::now())
    }

    fn files(&self) -> Result<Vec<(Key, Role)>> {
        let entries = match fs::read_dir(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries?,
        };
        let names = entries.map(|entry| Ok(entry?.file_name())).collect::<Result<Vec<_>>>()?;
        Ok(names.iter().filter_map(|name| Role::of_file(name.to_str()?)).collect())
    }

    /// The one that was used last comes first.
    fn copies_among(&self, files: &[(Key, Role)]) -> Vec<CachedCopy> {
        let describe = |key: &Key| {
            let path = self.file(Role::Copy, key);
            let last_used = self.file(Role::Label, key).metadata().and_then(|label| label.modified());
            let (size, last_used) = (path.metadata().ok()?.len(), last_used.unwrap_or(SystemTime::UNIX_EPOCH));
            Some(CachedCopy { key: key.clone(), path, source: None, size, last_used })
        };
        let keys = files.iter().filter(|(_, role)| *role == Role::Copy).map(|(key, _)| key);
        let mut copies: Vec<CachedCopy> = keys.filter_map(describe).collect();
        copies.sort_by_key(|copy| std::cmp::Reverse(copy.last_used));
        copies
    }

    /// All copies with their sources, the one that was used last first.
    pub(crate) fn copies(&self) -> Result<Vec<CachedCopy>> {
        let mut copies = self.copies_among(&self.files()?);
        for copy in &mut copies {
            copy.source = self.label(&copy.key).map(|label| label.source);
        }
        Ok(copies)
    }

    /// Removes all that no running statement uses.
    pub(crate) fn clear(&self) -> Result<Trimmed> {
        if self.files()?.is_empty() { Ok(Trimmed::default()) } else { self.lock()?.trim(0, None) }
    }
}

/// What was removed, and what is left.
#[derive(Debug, Default)]
pub(crate) struct Trimmed {
    pub(crate) removed_bytes: u64,
    pub(crate) kept_bytes: u64,
}

impl Locked<'_> {
    /// Locks a claim or a lease, unless another holds it. The lock ends with the handle, or with a process that dies.
    pub(super) fn try_hold(&self, role: Role, key: &Key) -> Result<Option<File>> {
        let file = open_to_lock(&self.folder.file(role, key))?;
        match file.try_lock() {
            Ok(()) => Ok(Some(file)),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    /// Makes the draft the copy.
    pub(super) fn publish(&self, key: &Key, label: &Label) -> Result<()> {
        fs::write(self.folder.file(Role::Label, key), serde_json::to_vec(label)?)?;
        fs::rename(self.folder.file(Role::Draft, key), self.folder.file(Role::Copy, key))?;
        self.folder.mark_used(key)
    }

    pub(super) fn remove(&self, key: &Key, roles: &[Role]) -> Result<()> {
        roles.iter().try_for_each(|role| match fs::remove_file(self.folder.file(*role, key)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            outcome => outcome,
        })
    }

    /// Removes the copies of earlier versions of the `newest`, and then those that were used longest ago until `size`
    /// bytes hold the rest. What a statement uses stays.
    pub(super) fn trim(&self, size: u64, newest: Option<&Key>) -> Result<Trimmed> {
        let files = self.folder.files()?;
        let in_use = self.sweep(&files)?;
        let mut copies = self.folder.copies_among(&files);
        let is_outdated = |copy: &CachedCopy| newest.is_some_and(|newest| newest.is_other_version_of(&copy.key));
        copies.sort_by_key(is_outdated);
        let mut trimmed = Trimmed { kept_bytes: copies.iter().map(|copy| copy.size).sum(), ..Trimmed::default() };
        for copy in copies.iter().rev().filter(|copy| !in_use.contains(&copy.key)) {
            if trimmed.kept_bytes > size || size == 0 || is_outdated(copy) {
                self.remove(&copy.key, &[Role::Label, Role::Copy])?;
                trimmed.kept_bytes -= copy.size;
                trimmed.removed_bytes += copy.size;
            }
        }
        Ok(trimmed)
    }

    /// Removes what ended processes have left, and returns the keys that the others use.
    fn sweep(&self, files: &[(Key, Role)]) -> Result<HashSet<Key>> {
        let mut in_use = HashSet::new();
        for (key, role) in files {
            match role {
                Role::Lease if self.try_hold(Role::Lease, key)?.is_none() => {
                    in_use.extend(
                        fs::read_to_string(self.folder.file(Role::LeasedKeys, key))?.lines().filter_map(Key::parse),
                    );
                }
                Role::Lease => self.remove(key, &[Role::LeasedKeys, Role::Lease])?,
                Role::Claim | Role::Draft if self.try_hold(Role::Claim, key)?.is_some() => {
                    self.remove(key, &[Role::Draft, Role::Claim])?;
                }
                Role::Label if !self.folder.file(Role::Copy, key).exists() => self.remove(key, &[Role::Label])?,
                _ => {}
            }
        }
        Ok(in_use)
    }
}

fn open_to_lock(path: &Path) -> Result<File> {
    File::options().create(true).truncate(false).write(true).open(path)
}
