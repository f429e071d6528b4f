//! The files and objects that were opened for reading.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use super::location::Location;

/// Each once, by its canonical form.
#[derive(Debug, Default)]
pub(crate) struct Opened(Mutex<BTreeMap<String, Location>>);

impl Opened {
    pub(crate) fn note(&self, location: &Location) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(location.canonical(), location.clone());
    }

    pub(crate) fn all(&self) -> Vec<Location> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).values().cloned().collect()
    }
}
