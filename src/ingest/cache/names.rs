//! The names of the cache's files. A file of any other name is never touched, so the folder may be shared.

use std::fmt;
use std::hash::{BuildHasher, RandomState};

use crate::base::digest::digest;
use crate::format::RunSource;

/// Names one copy: the digests of its source's location, of that source's version, and of the program that read it.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Key(String);

/// The lengths of those, in hexadecimal digits.
const PARTS: [usize; 3] = [32, 32, 16];

impl Key {
    pub(super) fn of(source: &RunSource, version: &str) -> Self {
        Self(format!("{}-{version}-{}", digest([source.location.identity()]), env!("MZPEAK_SOURCE_DIGEST")))
    }

    /// For a lease.
    pub(super) fn random() -> Self {
        Self(PARTS.map(|length| random_digest()[..length].to_owned()).join("-"))
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        let is_valid =
            text.split('-').map(str::len).eq(PARTS) && text.chars().all(|c| c == '-' || c.is_ascii_hexdigit());
        is_valid.then(|| Self(text.to_owned()))
    }

    /// Whether the two are of different versions of one source.
    pub(super) fn is_other_version_of(&self, other: &Self) -> bool {
        let (mut ours, mut theirs) = (self.0.split('-'), other.0.split('-'));
        ours.next() == theirs.next() && ours.next() != theirs.next()
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

pub(super) fn random_digest() -> String {
    digest([(); 2].map(|()| RandomState::new().hash_one(std::process::id()).to_string()))
}

/// What a file is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Copy,
    /// Says what the copy is of. Its time is that of the last use, since the copy's own time is part of its version.
    Label,
    /// A copy that is being written.
    Draft,
    /// Locked by whoever writes the draft.
    Claim,
    /// Locked by a statement while it lasts.
    Lease,
    /// The keys that a lease holds, one to a line. Some systems let no other process read a locked file.
    LeasedKeys,
}

impl Role {
    const ALL: [Self; 6] = [Self::Copy, Self::Label, Self::Draft, Self::Claim, Self::Lease, Self::LeasedKeys];

    fn extension(self) -> &'static str {
        match self {
            Self::Copy => "mzpeak",
            Self::Label => "json",
            Self::Draft => "partial",
            Self::Claim => "claim",
            Self::Lease => "lease",
            Self::LeasedKeys => "keys",
        }
    }

    pub(super) fn file_name(self, key: &Key) -> String {
        format!("{key}.{}", self.extension())
    }

    pub(super) fn of_file(name: &str) -> Option<(Key, Self)> {
        let (key, extension) = name.split_once('.')?;
        Some((Key::parse(key)?, Self::ALL.into_iter().find(|role| role.extension() == extension)?))
    }
}
