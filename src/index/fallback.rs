//! What is done when an index cannot be read: the archives tell the same, so the statement warns and goes on.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::base::error::{Error, Result};
use crate::store::Io;

/// Whether a statement has given up an index that was replaced after its listing.
#[derive(Default)]
pub(crate) struct MetChange(AtomicBool);

#[cfg(feature = "server")]
impl MetChange {
    pub(crate) fn get(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// The kinds of index.
#[derive(Debug, Clone, Copy)]
pub(crate) enum IndexKind {
    OfRun,
    OfStudy,
}

impl IndexKind {
    /// What was `read` from an index, or `None` if the archives must stand in.
    pub(crate) fn or_fall_back<T>(self, io: &Io, read: Result<T>) -> Option<T> {
        let fault = match read {
            Ok(value) => return Some(value),
            Err(fault) => fault,
        };
        let index = match self {
            Self::OfRun => "m/z index",
            Self::OfStudy => "study index",
        };
        if matches!(fault.cause(), Error::Changed) {
            io.statement.part::<MetChange>().0.store(true, Ordering::Relaxed);
        }
        if !fault.is_cancellation() {
            io.warn(format!("ignored the {index} {fault}"));
        }
        None
    }
}
