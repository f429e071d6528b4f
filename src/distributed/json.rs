//! The plain parts of a plan as JSON.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::base::error::{Error, Result};

pub(super) fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::Content(format!("a plan cannot be read ({cause})"))
}

pub(super) fn to_json(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|error| Error::Usage(format!("a plan cannot be written ({error})")))
}

pub(super) fn from_json<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(unreadable)
}
