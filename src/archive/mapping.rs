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
    #[serde(default)]
    pub(super) name: Value,
    pub(super) accession: Option<String>,
    #[serde(default)]
    pub(super) term_marker: Value,
    /// An accession, or in some writers' files a flag or a path.
    #[serde(default)]
    pub(super) unit: Value,
}

impl Mapping {
    /// Whether it is the mapping of the column at `path`, with or without the struct of a packed facet.
    pub(super) fn is_of(&self, path: &[&str]) -> bool {
        let mut parts = self.path.as_ref().map(ColumnPath::parts).unwrap_or_default();
        parts.retain(|part| !matches!(*part, "list" | "item" | "element"));
        !parts.is_empty() && (parts.ends_with(path) || (path.len() == parts.len() + 1 && path.ends_with(&parts)))
    }
}

/// What an archive says a column holds, in its mapping or in the column's name.
#[derive(Debug, Clone, Default)]
pub(crate) struct ColumnTerm {
    pub(crate) accession: Option<String>,
    pub(crate) name: Option<String>,
    pub(crate) unit: Option<String>,
    /// Whether the column says which term applies, and holds no value of one.
    pub(crate) is_marker: bool,
}
