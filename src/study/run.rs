//! One run: its archive, its name and the values of its Hive folders.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use percent_encoding::percent_decode_str;

use crate::archive::Archive;
use crate::error::{At, Result};
use crate::store::{Found, Io, Location};

/// One archive of a study, under its name.
#[derive(Debug, Clone)]
pub(crate) struct Run {
    pub(crate) name: String,
    pub(crate) archive: Arc<Archive>,
    /// The `key=value` folders above the archive.
    pub(super) folders: Vec<(String, Option<String>)>,
}

impl Run {
    pub(crate) async fn open(io: &Io, name: String, found: Found) -> Result<Self> {
        let location = found.location.clone();
        let archive = Arc::new(Archive::open(io, found).await.at(&location)?);
        Ok(Self { name, folders: hive_folders(&location), archive })
    }

    /// The value of a Hive folder, as the type of its column.
    pub(crate) fn folder_value(&self, key: &str, ty: &DataType) -> Result<ScalarValue> {
        let value = self.folders.iter().rfind(|(name, _)| name == key).and_then(|(_, value)| value.clone());
        ScalarValue::Utf8(value).cast_to(ty).at(&self.archive.location)
    }
}

fn hive_folders(location: &Location) -> Vec<(String, Option<String>)> {
    let pairs = location.path().rsplit('/').skip(1).filter_map(|folder| folder.split_once('='));
    let pairs = pairs.filter(|(key, _)| !key.is_empty() && key.chars().all(|c| c.is_alphanumeric() || c == '_'));
    let value = |text: &str| {
        (!matches!(text, "" | "__HIVE_DEFAULT_PARTITION__"))
            .then(|| percent_decode_str(text).decode_utf8_lossy().into_owned())
    };
    let mut folders: Vec<_> = pairs.map(|(key, text)| (key.to_lowercase(), value(text))).collect();
    folders.reverse();
    folders
}
