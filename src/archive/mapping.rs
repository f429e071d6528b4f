//! How the index refers to columns, and says which term each holds.

use serde::Deserialize;
use serde_json::Value;

/// The path of a column, which writers give as a dotted string or as an array.
#[derive(Debug, Clone, Deserialize)]
#[serde(untagged)]
pub(super) enum ColumnPath {
    Dotted(String),
    Parts(Vec<String>),
}

impl ColumnPath {
    pub(super) fn parts(&self) -> Vec<&str> {
        match self {
            Self::Dotted(path) => path.split('.').collect(),
            Self::Parts(parts) => parts.iter().map(String::as_str).collect(),
        }
    }
}

/// The controlled-vocabulary term that a metadata column holds.
#[derive(Debug, Clone, Deserialize)]
pub(super) struct Mapping {
    pub(super) path: Option<ColumnPath>,
    pub(super) accession: Option<String>,
    /// An accession, or in some writers' files a flag or a path.
    #[serde(default)]
    pub(super) unit: Value,
}
