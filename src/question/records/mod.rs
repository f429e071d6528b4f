//! Reads an archive back as the records that other formats have.

mod facet_rows;
mod metadata;
mod stored_records;
mod stored_run;

pub(crate) use stored_records::{StoredRecord, StoredRecords};
pub(crate) use stored_run::StoredRun;
