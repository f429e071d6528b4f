//! The m/z index beside an archive: its points in m/z order, as plain Parquet.
//!
//! Row groups hold disjoint ranges of m/z, so that the archive can stand in for a damaged one.
//! The manifest has a checksum for each column of each row group, and the four bytes before the
//! footer are the footer's own.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use parquet::file::statistics::Statistics;
use serde::{Deserialize, Serialize};

use crate::archive::{Archive, BatchReader, Bounds, Footer, column_bytes, read_footer};
use crate::error::{At, Result, bad_content};
use crate::store::{Fetched, Io, Location, Object, Region, Weigh};

/// What the footer's key-value metadata says about an index.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub(crate) version: u32,
    /// The fingerprint of the archive's content.
    #[serde(default)]
    pub(crate) archive: String,
    /// The arrays in the columns that follow `mz` and `spectrum_index`.
    #[serde(default)]
    pub(crate) arrays: Vec<String>,
    /// The CRC-32 of each column chunk, row group by row group.
    #[serde(default)]
    pub(crate) checksums: Vec<u32>,
}

impl Manifest {
    pub(crate) const KEY: &str = "mzindex";
    pub(crate) const VERSION: u32 = 1;
}

/// The parsed footer of an index, with the m/z bounds of each row group.
#[derive(Debug)]
struct Contents {
    footer: Footer,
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
    pub(crate) location: Location,
    region: Region,
    contents: Arc<Contents>,
}

impl MzIndex {
    pub(crate) const MZ: usize = 0;
    pub(crate) const SPECTRUM: usize = 1;

    pub(crate) fn location_for(archive: &Location) -> Location {
        archive.with_suffix(".mzindex")
    }

    /// The archive's index, if it has one. One that is stale, damaged or too new is an error.
    pub(crate) async fn open(io: &Io, archive: &Archive) -> Result<Option<Self>> {
        if archive.location.is_signed() {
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
        Ok(Some(Self { location, region, contents }))
    }

    /// The least and greatest m/z of each row group.
    pub(crate) fn groups(&self) -> &[Bounds] {
        &self.contents.groups
    }

    pub(crate) fn column_of(&self, array: &str) -> Option<usize> {
        self.contents.manifest.arrays.iter().position(|name| name == array).map(|at| at + 2)
    }

    fn width(&self) -> usize {
        self.contents.manifest.arrays.len() + 2
    }

    pub(crate) fn bytes(&self, group: usize, column: usize) -> Range<u64> {
        column_bytes(self.contents.footer.metadata().row_group(group).column(column))
    }

    /// Reads `columns` of `groups` into memory, and checks them against their checksums.
    pub(crate) async fn fetch(&self, io: &Io, groups: &[usize], columns: &[usize]) -> Result<Fetched> {
        let chunks = || groups.iter().flat_map(|&group| columns.iter().map(move |&column| (group, column)));
        let ranges = chunks().map(|(group, column)| self.bytes(group, column)).collect();
        let fetched = self.region.fetch(io, ranges).await.at(&self.location)?;
        let mut parts = Vec::new();
        for (group, column) in chunks() {
            let range = self.bytes(group, column);
            let bytes = fetched.bytes(range.clone()).at(&self.location)?;
            if crc32fast::hash(&bytes) != self.contents.manifest.checksums[group * self.width() + column] {
                bad_content!(
                    "{}: it is damaged: a page does not match its checksum; run `mzpeak-sql index` again",
                    self.location
                );
            }
            parts.push((range.start, bytes));
        }
        Ok(Fetched::Memory(parts))
    }

    pub(crate) fn reader(&self, fetched: Fetched, groups: Vec<usize>, columns: &[usize]) -> Result<BatchReader> {
        self.contents.footer.reader(fetched, columns, groups, None, 8192)
    }

    /// Checks every checksum.
    pub(crate) async fn verify(&self, io: &Io) -> Result {
        let (groups, columns): (Vec<usize>, Vec<usize>) =
            ((0..self.groups().len()).collect(), (0..self.width()).collect());
        for groups in groups.chunks(16) {
            self.fetch(io, groups, &columns).await?;
        }
        Ok(())
    }
}

impl Contents {
    async fn load(io: &Io, region: &Region) -> Result<Self> {
        let bytes = read_footer(io, region, 4).await?;
        let (checksum, bytes) = bytes.split_at(4);
        let footer = Footer::parse(bytes, region.len)?;
        let pairs = footer.metadata().file_metadata().key_value_metadata().into_iter().flatten();
        let text =
            pairs.filter(|pair| pair.key == Manifest::KEY).find_map(|pair| pair.value.as_deref()).unwrap_or_default();
        let Ok(manifest) = serde_json::from_str::<Manifest>(text) else {
            bad_content!("it is damaged, or no m/z index")
        };
        if manifest.version != Manifest::VERSION {
            bad_content!(
                "it is of format version {}, and this program reads version {}",
                manifest.version,
                Manifest::VERSION
            );
        }
        let bounds = |group: &parquet::file::metadata::RowGroupMetaData| match group.columns().first()?.statistics()? {
            Statistics::Double(mz) => Some(Bounds { low: *mz.min_opt()?, high: *mz.max_opt()? }),
            _ => None,
        };
        let groups: Option<Vec<Bounds>> = footer.metadata().row_groups().iter().map(bounds).collect();
        let fields = footer.schema().fields();
        let width = manifest.arrays.len() + 2;
        let is_whole = |groups: &Vec<Bounds>| {
            checksum == crc32fast::hash(bytes).to_le_bytes()
                && fields.len() == width
                && fields.iter().all(|field| {
                    matches!(
                        field.data_type(),
                        DataType::Float64 | DataType::Float32 | DataType::Int64 | DataType::Int32
                    )
                })
                && manifest.checksums.len() == groups.len() * width
        };
        let Some(groups) = groups.filter(is_whole) else {
            bad_content!("it is damaged: its footer does not match its checksum")
        };
        Ok(Self { footer, manifest, groups })
    }
}
