//! The m/z index beside an archive: its points in m/z order, as one checked Parquet file.
//!
//! Row groups hold disjoint ranges of m/z, so that the archive can stand in for a damaged one.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, FieldRef};
use serde::{Deserialize, Serialize};

use super::checked_file::{CheckedFile, CheckedFooter, Format};
use crate::archive::{Archive, Bounds, read_footer};
use crate::base::error::{At, Result, bad_content};
use crate::store::{Io, Location, Object, Region, Weigh};

/// What the footer's JSON says about an index, beside its version and checksums.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    /// The fingerprint of the archive's content.
    #[serde(default)]
    pub(crate) archive: String,
    /// The arrays in the columns that follow `mz` and `spectrum_index`.
    #[serde(default)]
    pub(crate) arrays: Vec<String>,
}

/// The parsed footer of an index, with the m/z bounds of each row group.
#[derive(Debug)]
struct Contents {
    footer: Arc<CheckedFooter>,
    manifest: Manifest,
    groups: Vec<Bounds>,
}

impl Weigh for Contents {
    fn weight(&self) -> usize {
        self.footer.weight() + 32 * self.groups.len()
    }
}

/// The open m/z index of one run.
#[derive(Debug, Clone)]
pub(crate) struct MzIndex {
    pub(crate) file: CheckedFile,
    contents: Arc<Contents>,
}

impl MzIndex {
    pub(crate) const FORMAT: Format = Format { key: "mzindex", version: 1, command: "mzpeak-sql index" };
    pub(crate) const MZ: usize = 0;
    pub(crate) const SPECTRUM: usize = 1;

    pub(crate) fn location_for(archive: &Location) -> Location {
        archive.with_suffix(".mzindex")
    }

    /// The archive's index, if it has one. One that is stale, damaged or too new is an error.
    pub(crate) async fn open(io: &Io, archive: &Archive) -> Result<Option<Self>> {
        if archive.location.is_signed() || archive.original.is_some() {
            return Ok(None);
        }
        let location = Self::location_for(&archive.location);
        let Some(object) = Object::open_if_present(io, &location).await.at(&location)? else { return Ok(None) };
        let key = format!("{}#mzindex", object.id);
        let region = Region::whole(object);
        let contents = io.cached(key, Contents::load(io, &region)).await.at(&location)?;
        if contents.manifest.archive != archive.fingerprint(io).await? {
            bad_content!(
                "{location}: it is stale: the archive is not the one that it was built from; run `mzpeak-sql index` again"
            );
        }
        Ok(Some(Self { file: CheckedFile { location, region, footer: Arc::clone(&contents.footer) }, contents }))
    }

    /// The least and greatest m/z of each row group.
    pub(crate) fn groups(&self) -> &[Bounds] {
        &self.contents.groups
    }

    pub(crate) fn column_of(&self, array: &str) -> Option<usize> {
        self.contents.manifest.arrays.iter().position(|name| name == array).map(|at| at + 2)
    }
}

impl Contents {
    async fn load(io: &Io, region: &Region) -> Result<Self> {
        let footer = CheckedFooter::parse(&read_footer(io, region, 4).await?, region.len, &MzIndex::FORMAT)?;
        let manifest: Manifest = footer.json()?;
        let fields = footer.schema().fields();
        let is_number = |field: &FieldRef| {
            matches!(field.data_type(), DataType::Float64 | DataType::Float32 | DataType::Int64 | DataType::Int32)
        };
        if fields.len() != manifest.arrays.len() + 2 || !fields.iter().all(is_number) {
            bad_content!("it is damaged: its columns are not those that it names");
        }
        Ok(Self { groups: footer.bounds(MzIndex::MZ)?, footer: Arc::new(footer), manifest })
    }
}
