//! What is done when an index cannot be read: the archives tell the same, so the statement warns and goes on.

use crate::base::error::Result;
use crate::store::Io;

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
        if !fault.is_cancellation() {
            io.warn(format!("ignored the {index} {fault}"));
        }
        None
    }
}
