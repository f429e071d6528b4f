//! Lists folders on this machine.
//!
//! `object_store` fails a whole listing on one entry that it cannot name or enter, and passes over a broken link
//! without a word. Here both kinds are handed on as obstacles, for the caller to judge.

use std::fs::{DirEntry, Metadata};
use std::io::ErrorKind;
use std::path::Path as FilePath;

use object_store::ObjectMeta;
use object_store::path::Path;

use super::location::Location;
use super::names::{STUDY_INDEX_FOLDER, is_hidden};
use crate::base::error::{Error, Result};

/// What the version of a listed file begins with. Its time of change follows, which spares a second look at it.
const CHANGED: &str = "changed";
/// A thread is given at least so many entries to look at.
const ENTRIES_OF_THREAD: usize = 256;
const MOST_THREADS: usize = 4;

/// What a listing came upon.
#[derive(Debug, Default)]
pub(super) struct Entries {
    pub(super) files: Vec<ObjectMeta>,
    /// The names of the folders, in a listing of one level.
    pub(super) folders: Vec<String>,
    pub(super) obstacles: Vec<Obstacle>,
}

/// An entry that cannot be read.
#[derive(Debug)]
pub(super) struct Obstacle {
    /// Its path from the listed folder, as far as that can be shown.
    pub(super) name: String,
    pub(super) kind: ObstacleKind,
    pub(super) cause: Error,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ObstacleKind {
    File,
    Folder,
    /// As behind a broken link.
    Unknown,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Depth {
    OneLevel,
    /// All but what is in hidden folders, other than study indexes.
    All,
}

/// Lists `folder`, which is at `path`. One that is not there is empty.
pub(super) fn walk(folder: &Location, path: &FilePath, depth: Depth) -> Result<Entries> {
    let mut walk = Walk { root: folder.path(), depth, entries: Entries::default() };
    match walk.enter(path, "", true) {
        Err(error) if !is_absent(&error) => Err(unlistable(&error)),
        _ => Ok(walk.entries),
    }
}

/// Whether `error` says that nothing has a name. Windows says that the name is invalid, if it is a glob.
pub(super) fn is_absent(error: &std::io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
        || (cfg!(windows) && error.kind() == ErrorKind::InvalidFilename)
}

struct Walk<'a> {
    root: &'a str,
    depth: Depth,
    entries: Entries,
}

impl Walk<'_> {
    /// `prefix` is empty or ends in a slash.
    fn enter(&mut self, folder: &FilePath, prefix: &str, is_plain: bool) -> std::io::Result<()> {
        // Collected first, so that only one folder is open at a time.
        let entries = std::fs::read_dir(folder)?.collect::<Result<Vec<_>, _>>()?;
        for (entry, status) in entries.iter().zip(statuses(&entries)) {
            self.visit(entry, status, prefix, is_plain);
        }
        Ok(())
    }

    /// `is_plain` tells whether the names of the folders on the way can be part of a [`Location`].
    fn visit(&mut self, entry: &DirEntry, status: std::io::Result<Metadata>, prefix: &str, is_plain: bool) {
        let stored_name = entry.file_name();
        let own_name = stored_name.to_string_lossy().replace(|letter: char| letter.is_ascii_control(), "\u{fffd}");
        let is_plain = is_plain && stored_name == *own_name;
        let name = format!("{prefix}{own_name}");
        let is_link = is_link(entry);
        let status = match status {
            Ok(status) => status,
            Err(error) if is_link => return self.note(name, ObstacleKind::Unknown, broken_link(&entry.path(), &error)),
            // It was removed just now.
            Err(error) if error.kind() == ErrorKind::NotFound => return,
            Err(error) => return self.note(name, ObstacleKind::Unknown, error.into()),
        };
        if status.is_file() {
            match Path::parse(format!("{}/{name}", self.root)).ok().filter(|_| is_plain) {
                Some(location) => self.entries.files.push(describe(location, &status)),
                None => self.note(name, ObstacleKind::File, odd_name()),
            }
        } else if status.is_dir() && !(is_link && leads_back(&entry.path())) {
            if self.depth == Depth::OneLevel && is_plain {
                self.entries.folders.push(name);
            } else if (own_name == STUDY_INDEX_FOLDER || !is_hidden(&own_name))
                && let Err(error) = self.enter(&entry.path(), &format!("{name}/"), is_plain)
                && error.kind() != ErrorKind::NotFound
            {
                self.note(name, ObstacleKind::Folder, unlistable(&error));
            }
        }
    }

    fn note(&mut self, name: String, kind: ObstacleKind, cause: Error) {
        self.entries.obstacles.push(Obstacle { name, kind, cause });
    }
}

fn is_link(entry: &DirEntry) -> bool {
    entry.file_type().is_ok_and(|kind| kind.is_symlink())
}

/// Of each entry, or of what it links to. Asking for these is half of what a look-up in a large study takes.
fn statuses(entries: &[DirEntry]) -> Vec<std::io::Result<Metadata>> {
    let status = |entry: &DirEntry| if is_link(entry) { std::fs::metadata(entry.path()) } else { entry.metadata() };
    let of_all = |entries: &[DirEntry]| entries.iter().map(status).collect::<Vec<_>>();
    let mut shares = entries.chunks(entries.len().div_ceil(MOST_THREADS).max(ENTRIES_OF_THREAD));
    let own = shares.next().unwrap_or_default();
    std::thread::scope(|scope| {
        let begin = |share| (share, std::thread::Builder::new().spawn_scoped(scope, move || of_all(share)));
        let others: Vec<_> = shares.map(begin).collect();
        let mut all = of_all(own);
        for (share, thread) in others {
            all.extend(thread.ok().and_then(|thread| thread.join().ok()).unwrap_or_else(|| of_all(share)));
        }
        all
    })
}

/// Whether `link` leads to a folder on the way to itself, so that following it would never end.
fn leads_back(link: &FilePath) -> bool {
    let Ok(target) = link.canonicalize() else { return false };
    link.ancestors().skip(1).any(|above| above.canonicalize().is_ok_and(|above| above.starts_with(&target)))
}

/// As `object_store` describes a file when it opens it, so that the two agree on its version.
fn describe(location: Path, status: &Metadata) -> ObjectMeta {
    #[cfg(unix)]
    let inode = std::os::unix::fs::MetadataExt::ino(status);
    #[cfg(not(unix))]
    let inode = 0;
    let modified = status.modified().unwrap_or(std::time::UNIX_EPOCH);
    let micros = modified.duration_since(std::time::UNIX_EPOCH).unwrap_or_default().as_micros();
    let e_tag = Some(format!("{inode:x}-{micros:x}-{:x}", status.len()));
    let version = time_of_change(status).map(|time| CHANGED.to_owned() + &time);
    ObjectMeta { location, last_modified: modified.into(), size: status.len(), e_tag, version }
}

/// A program can set a file's time of modification back, but not its time of change.
#[cfg(unix)]
pub(super) fn time_of_change(status: &Metadata) -> Option<String> {
    use std::os::unix::fs::MetadataExt;
    Some(format!("-{}.{}", status.ctime(), status.ctime_nsec()))
}

#[cfg(not(unix))]
pub(super) fn time_of_change(_: &Metadata) -> Option<String> {
    None
}

/// The same, of a file that a walk has described.
pub(super) fn listed_time_of_change(file: &ObjectMeta) -> Option<String> {
    file.version.as_ref()?.strip_prefix(CHANGED).map(str::to_owned)
}

pub(super) fn broken_link(link: &FilePath, error: &std::io::Error) -> Error {
    let target = std::fs::read_link(link).unwrap_or_default();
    let cause = if error.kind() == ErrorKind::NotFound {
        "is not there".to_owned()
    } else {
        format!("cannot be reached ({error})")
    };
    Error::NotFound(format!("it is a link to {}, which {cause}", target.display()))
}

fn unlistable(error: &std::io::Error) -> Error {
    Error::Store(format!("the folder cannot be listed ({error})"))
}

fn odd_name() -> Error {
    Error::Usage("its path is not UTF-8 or has a control character; rename it".to_owned())
}
