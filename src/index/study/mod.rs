//! The index of a whole study, in its folder `_mzindex`. `docs/index-formats.md` has the format.
//!
//! A *catalog* lists the runs, and the *segments* that they were indexed in. A segment consists of *parts*, which are
//! files of points or of metadata, and of the *shards* that answer a `search`. No file is ever changed: an update writes a new segment, and then a catalog of the
//! next *generation*.

mod catalog;
mod folder;
mod manifest;
mod part;
pub(crate) mod search;
#[cfg(feature = "distributed")]
mod sent;

pub(crate) use catalog::{Catalog, Entry, StoredColumns};
pub(crate) use folder::{IndexFolder, StudyIndex};
pub(crate) use manifest::{Content, Manifest, MzSpan, Part, Segment, Shard};
pub(crate) use part::{ColumnNames, PartFile, column};
#[cfg(feature = "distributed")]
pub(crate) use sent::SentCatalog;

use super::checked_file::Format;

/// The parts hold values that are worked out, such as channels. A release that works them out otherwise must not
/// use those of an earlier one, and so needs another version.
pub(crate) const FORMAT: Format = Format { key: "mzindex_study", version: 1, command: "mzpeak-sql index --study" };
