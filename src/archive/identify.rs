//! Says what is wrong with a file that does not open as an archive.

use crate::base::error::Error;

pub(super) const PROTOTYPE: &str = "it is from a prototype of the format, before January 2026; convert the run again";

const ZIP_START: &[u8] = b"PK";
const PARQUET_START: &[u8] = b"PAR1";

/// Whether a file with these first bytes is a ZIP or a Parquet file, whole or not.
pub(crate) fn begins_as_archive(head: &[u8]) -> bool {
    head.starts_with(ZIP_START) || head.starts_with(PARQUET_START)
}

/// For a file that has neither a ZIP directory nor a Parquet footer.
pub(super) fn identify(head: &[u8]) -> Error {
    let cause = if head.starts_with(ZIP_START) {
        "the ZIP is cut short or damaged: its directory is missing"
    } else if head.starts_with(PARQUET_START) {
        "the Parquet file is cut short or damaged: its footer is missing"
    } else {
        "this is no mzPeak archive: it is neither a ZIP nor a Parquet file"
    };
    Error::Content(cause.to_owned())
}
