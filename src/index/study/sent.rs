//! A catalog as plain data, for the way from an executor to its client.

use base64::prelude::{BASE64_STANDARD, Engine};
use datafusion::arrow::ipc::reader::StreamReader;
use datafusion::arrow::ipc::writer::StreamWriter;
use serde::{Deserialize, Serialize};

use super::catalog::{Catalog, read_entries};
use super::manifest::Manifest;
use crate::base::error::{Error, Result};

#[derive(Serialize, Deserialize)]
pub(crate) struct SentCatalog {
    manifest: Manifest,
    /// An Arrow stream in Base64.
    rows: String,
}

impl SentCatalog {
    pub(crate) fn new(catalog: &Catalog) -> Result<Self> {
        let rows = catalog.rows()?;
        let mut writer = StreamWriter::try_new(Vec::new(), rows.schema_ref())?;
        writer.write(&rows)?;
        Ok(Self { manifest: catalog.manifest.clone(), rows: BASE64_STANDARD.encode(writer.into_inner()?) })
    }

    pub(crate) fn receive(self) -> Result<Catalog> {
        let unreadable = || Error::Content("an executor has sent a catalog that cannot be read".to_owned());
        let stream = BASE64_STANDARD.decode(&self.rows).map_err(|_| unreadable())?;
        let mut catalog = Catalog { manifest: self.manifest, entries: Vec::new() };
        let mut column_sets = Vec::new();
        for batch in StreamReader::try_new(&stream[..], None)? {
            catalog.entries.extend(read_entries(&batch?, &mut column_sets).ok_or_else(unreadable)?);
        }
        Ok(catalog)
    }
}
