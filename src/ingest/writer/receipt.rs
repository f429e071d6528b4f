//! What an archive was converted from, by which the conversion of a folder knows what is done.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// Its key in the file-level metadata.
const KEY: &str = "mzpeak_sql_source";

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Receipt {
    /// A digest of the source's location.
    pub(crate) source: String,
    /// Changes whenever the source is written to.
    pub(crate) version: String,
    /// The choices that bear on the values that are stored.
    pub(crate) choices: String,
}

impl Receipt {
    pub(crate) fn of(description: &Map<String, Value>) -> Option<Self> {
        Self::deserialize(description.get(KEY)?).ok()
    }

    /// Puts `receipt` in place of one that came with the description of another archive.
    pub(super) fn replace(description: &mut Map<String, Value>, receipt: Option<Self>) {
        description.retain(|key, _| key != KEY);
        description.extend(receipt.map(|receipt| (KEY.to_owned(), serde_json::json!(receipt))));
    }
}
