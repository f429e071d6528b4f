//! Bounds on what a file may ask us to allocate. All lie well above real data.

use crate::base::error::{Result, bad_content};

/// A named bound.
pub(crate) struct Limit {
    what: &'static str,
    pub(crate) most: u64,
}

pub(crate) const INDEX_JSON: Limit = Limit { what: "bytes in the JSON index", most: 64 << 20 };
pub(crate) const ZIP_MEMBERS: Limit = Limit { what: "ZIP members", most: 100_000 };
pub(crate) const ZIP_DIRECTORY: Limit = Limit { what: "bytes in the ZIP directory", most: 32 << 20 };
pub(crate) const INFLATED_MEMBER: Limit = Limit { what: "bytes in a compressed ZIP member", most: 32 << 30 };
pub(crate) const INFLATION: Limit = Limit { what: "times expansion of a large ZIP member", most: 200 };
pub(crate) const INFLATED_RUN: Limit = Limit { what: "bytes in a gzipped netCDF or mzMLb file", most: 256 << 20 };
pub(crate) const FOOTER: Limit = Limit { what: "bytes in a Parquet footer or page index", most: 256 << 20 };
pub(crate) const CATALOG: Limit = Limit { what: "bytes in the catalog of a study", most: 1 << 30 };
pub(crate) const PAGE_BYTES: Limit = Limit { what: "bytes in a page", most: 512 << 20 };
pub(crate) const PAGE_VALUES: Limit = Limit { what: "values in a page", most: 1 << 28 };
pub(crate) const CHUNK_POINTS: Limit = Limit { what: "points in a chunk", most: 1 << 24 };
pub(crate) const SPECTRA: Limit = Limit { what: "rows of metadata", most: 100_000_000 };
pub(crate) const XML_NODE: Limit = Limit { what: "bytes in one XML tag, comment or text", most: 16 << 20 };
pub(crate) const XML_PART: Limit = Limit { what: "bytes of XML in the header or in one spectrum", most: 64 << 20 };
pub(crate) const XML_DEPTH: Limit = Limit { what: "levels of nested XML elements", most: 256 };
pub(crate) const XML_ELEMENTS: Limit = Limit { what: "XML elements in the header or in one spectrum", most: 1 << 20 };
pub(crate) const TEXT_LINE: Limit = Limit { what: "bytes in one line", most: 16 << 20 };
pub(crate) const SPECTRUM_TEXT: Limit =
    Limit { what: "bytes of text in one spectrum, beside its peaks", most: 16 << 20 };
pub(crate) const PARAMETERS: Limit = Limit { what: "parameters in one spectrum", most: 1 << 20 };
pub(crate) const SHARED_VALUE: Limit = Limit { what: "bytes in a value that counts for all spectra", most: 1 << 10 };
pub(crate) const SHARED_ATTRIBUTES: Limit = Limit { what: "bytes in a set of attributes", most: 64 << 10 };
pub(crate) const SQLITE_ROW: Limit = Limit { what: "bytes in a row of analysis.tdf", most: 64 << 20 };
pub(crate) const FRAME_SCANS: Limit = Limit { what: "scans in a frame", most: 1 << 16 };
pub(crate) const REPEATED_POINTS: Limit = Limit { what: "points that the windows of a frame share", most: 1 << 20 };
pub(crate) const NETCDF_HEADER: Limit = Limit { what: "bytes in a netCDF header", most: 16 << 20 };
pub(crate) const QUERY_NAMES: Limit =
    Limit { what: "bytes in the names of the spectra to search for", most: 256 << 20 };
pub(crate) const WORKBOOK: Limit = Limit { what: "bytes in the cells of a workbook", most: 256 << 20 };
pub(crate) const TABLE_CELLS: Limit = Limit { what: "cells, with the empty ones,", most: 1 << 26 };
/// How many times its own size a workbook may take, if that is more than [`WORKBOOK`].
pub(crate) const WORKBOOK_EXPANSION: u64 = 100;

impl Limit {
    /// This limit, or `factor` times `size` if that is more.
    pub(crate) fn or_times(&self, factor: u64, size: u64) -> Self {
        Self { most: self.most.max(size.saturating_mul(factor)), ..*self }
    }

    #[inline]
    pub(crate) fn check(&self, found: u64) -> Result {
        if found > self.most {
            bad_content!("{found} {} are more than the limit of {}", self.what, self.most);
        }
        Ok(())
    }
}
