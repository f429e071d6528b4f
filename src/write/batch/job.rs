//! One run of several to convert.

use crate::base::error::Error;
use crate::store::{Found, Location};

#[derive(Debug)]
pub(super) struct Job {
    pub(super) input: Location,
    pub(super) output: Location,
    pub(super) origin: Origin,
}

/// How the input came to be one.
#[derive(Debug)]
pub(super) enum Origin {
    /// The user has named it. The output's folder is made if that is what they gave.
    Named {
        makes_folder: bool,
    },
    InFolder(Found),
    Unreadable(Error),
}
