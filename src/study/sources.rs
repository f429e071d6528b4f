//! The sources as the user named them.

use crate::base::error::{Result, bad_usage};
use crate::store::{Location, StorageOptions};

/// The archives behind a set of tables: files, folders and globs, as paths or URLs.
#[derive(Debug, Clone)]
pub struct Sources {
    pub(crate) locations: Vec<Location>,
    pub(crate) storage: StorageOptions,
}

impl Sources {
    /// Sources from paths or URLs. Nothing is read until a query needs it.
    pub fn new(sources: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let locations =
            sources.into_iter().map(|source| Location::parse(source.as_ref())).collect::<Result<Vec<_>>>()?;
        if locations.is_empty() {
            bad_usage!("at least one source is needed");
        }
        Ok(Self { locations, storage: StorageOptions::default() })
    }

    /// A key that tells all sets of locations apart.
    pub(crate) fn identity(&self) -> Vec<String> {
        self.locations.iter().map(Location::identity).collect()
    }

    /// Adds storage options that hold for these sources only.
    #[must_use]
    pub fn with_storage_options(self, storage: StorageOptions) -> Self {
        Self { storage, ..self }
    }
}
