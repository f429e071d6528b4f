//! Files that came with a statement, as those of a request to a server do. A question reads them as it would from a disk.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use bytes::Bytes;

/// By their names. A statement has one.
#[derive(Default)]
pub(crate) struct SentFiles(Mutex<HashMap<String, Bytes>>);

impl SentFiles {
    #[cfg(feature = "server")]
    pub(crate) fn add(&self, name: &str, content: Bytes) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(name.to_owned(), content);
    }

    pub(super) fn find(&self, name: &str) -> Option<Bytes> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).get(name).cloned()
    }
}
