//! A Parquet file whose every byte that is read is held to a checksum. All files of the indexes are such.
//!
//! One key of the footer holds JSON, with the format's version and a checksum for each column of each row group. The
//! four bytes before the footer are the footer's own.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::datatypes::SchemaRef;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::statistics::Statistics;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::archive::{BatchReader, Bounds, Footer, column_bytes};
use crate::base::error::{At, Result, bad_content};
use crate::base::portions::in_portions;
use crate::store::{Fetched, Io, Location, Region, Weigh};

/// One kind of checked file.
#[derive(Debug)]
pub(crate) struct Format {
    /// The footer's key.
    pub(crate) key: &'static str,
    pub(crate) version: u32,
    /// The command that writes such a file anew.
    pub(super) command: &'static str,
}

/// What the JSON of every kind has.
#[derive(Deserialize)]
struct Seal {
    version: u32,
    #[serde(default)]
    checksums: Vec<u32>,
}

/// A footer that matches its checksum.
#[derive(Debug)]
pub(super) struct CheckedFooter {
    footer: Footer,
    format: &'static Format,
    checksums: Vec<u32>,
}

impl Weigh for CheckedFooter {
    fn weight(&self) -> usize {
        self.footer.weight() + self.checksums.weight()
    }
}

fn json_in<T: DeserializeOwned>(footer: &Footer, format: &Format) -> Result<T> {
    let pairs = footer.metadata().file_metadata().key_value_metadata().into_iter().flatten();
    let text = pairs.filter(|pair| pair.key == format.key).find_map(|pair| pair.value.as_deref());
    let Ok(value) = serde_json::from_str(text.unwrap_or_default()) else {
        bad_content!("it is damaged, or no m/z index")
    };
    Ok(value)
}

impl CheckedFooter {
    /// `bytes` are the footer's checksum, and then the footer.
    pub(super) fn parse(bytes: &[u8], file_size: u64, format: &'static Format) -> Result<Self> {
        let Some((checksum, bytes)) = bytes.split_first_chunk() else { bad_content!("it is cut short") };
        let footer = Footer::parse(bytes, file_size)?;
        let Seal { version, checksums } = json_in(&footer, format)?;
        if version != format.version {
            bad_content!("it is of format version {version}, and this program reads version {}", format.version);
        }
        let chunks: usize = footer.metadata().row_groups().iter().map(|group| group.num_columns()).sum();
        if u32::from_le_bytes(*checksum) != crc32fast::hash(bytes) || checksums.len() != chunks {
            bad_content!("it is damaged: its footer does not match its checksum");
        }
        Ok(Self { footer, format, checksums })
    }

    /// The version that a footer states, whether or not this program can read it.
    pub(super) fn stated_version(bytes: &[u8], file_size: u64, format: &Format) -> Option<u32> {
        let footer = Footer::parse(bytes.get(4..)?, file_size).ok()?;
        Some(json_in::<Seal>(&footer, format).ok()?.version)
    }

    pub(super) fn json<T: DeserializeOwned>(&self) -> Result<T> {
        json_in(&self.footer, self.format)
    }

    pub(super) fn schema(&self) -> &SchemaRef {
        self.footer.schema()
    }

    /// The least and greatest value of a column of numbers, in each row group.
    pub(super) fn bounds(&self, leaf: usize) -> Result<Vec<Bounds>> {
        let bounds = self.bounds_if_any(leaf).into_iter().collect::<Option<_>>();
        let Some(bounds) = bounds else { bad_content!("it is damaged: a row group has no statistics") };
        Ok(bounds)
    }

    /// The same, of a column that may be NULL throughout a row group.
    pub(super) fn bounds_if_any(&self, leaf: usize) -> Vec<Option<Bounds>> {
        let mut bounds = Vec::new();
        for group in self.footer.metadata().row_groups() {
            let ends = match group.columns().get(leaf).and_then(|column| column.statistics()) {
                Some(Statistics::Double(values)) => values.min_opt().copied().zip(values.max_opt().copied()),
                Some(Statistics::Int32(values)) => {
                    values.min_opt().zip(values.max_opt()).map(|(&low, &high)| (low.into(), high.into()))
                }
                _ => None,
            };
            bounds.push(ends.map(|(low, high)| Bounds { low, high }));
        }
        bounds
    }
}

/// An open checked file.
#[derive(Debug, Clone)]
pub(crate) struct CheckedFile {
    pub(crate) location: Location,
    pub(super) region: Region,
    pub(super) footer: Arc<CheckedFooter>,
}

impl CheckedFile {
    pub(crate) fn metadata(&self) -> &ParquetMetaData {
        self.footer.footer.metadata()
    }

    pub(crate) fn bounds(&self, leaf: usize) -> Result<Vec<Bounds>> {
        self.footer.bounds(leaf).at(&self.location)
    }

    /// The leaves of the top-level columns whose names are `wanted`, ascending.
    pub(crate) fn leaves(&self, wanted: impl Fn(&str) -> bool) -> Vec<usize> {
        let schema = self.metadata().file_metadata().schema_descr();
        (0..schema.num_columns()).filter(|&leaf| wanted(schema.get_column_root(leaf).name())).collect()
    }

    fn bytes(&self, group: usize, leaf: usize) -> Range<u64> {
        column_bytes(self.metadata().row_group(group).column(leaf))
    }

    /// The stored size of `leaves` in one row group.
    pub(crate) fn size_of(&self, group: usize, leaves: &[usize]) -> u64 {
        leaves.iter().map(|&leaf| self.bytes(group, leaf)).map(|bytes| bytes.end - bytes.start).sum()
    }

    /// Reads `leaves` of `groups` into memory, and checks them against their checksums.
    pub(crate) async fn fetch(&self, io: &Io, groups: &[usize], leaves: &[usize]) -> Result<Fetched> {
        let width = self.metadata().file_metadata().schema_descr().num_columns();
        let chunks = || groups.iter().flat_map(|&group| leaves.iter().map(move |&leaf| (group, leaf)));
        let ranges = chunks().map(|(group, leaf)| self.bytes(group, leaf)).collect();
        let fetched = self.region.fetch(io, ranges).await.at(&self.location)?;
        let mut parts = Vec::new();
        for (group, leaf) in chunks() {
            let range = self.bytes(group, leaf);
            let bytes = fetched.bytes(range.clone()).at(&self.location)?;
            if crc32fast::hash(&bytes) != self.footer.checksums[group * width + leaf] {
                bad_content!(
                    "{}: it is damaged: a page does not match its checksum; run `{}` again",
                    self.location,
                    self.footer.format.command
                );
            }
            parts.push((range.start, bytes));
        }
        Ok(Fetched::Memory(parts))
    }

    /// Decodes what was [fetched](Self::fetch), `rows` at a time.
    pub(crate) fn reader(
        &self,
        fetched: Fetched,
        groups: &[usize],
        leaves: &[usize],
        rows: usize,
    ) -> Result<BatchReader> {
        self.footer.footer.reader(fetched, leaves, groups.to_vec(), None, rows).at(&self.location)
    }

    /// Checks every checksum.
    pub(crate) async fn verify(&self, io: &Io) -> Result {
        const STEP: u64 = 16 << 20;
        let leaves = self.leaves(|_| true);
        let groups: Vec<usize> = (0..self.metadata().num_row_groups()).collect();
        for groups in self.in_steps(&groups, &leaves, STEP) {
            self.fetch(io, &groups, &leaves).await?;
        }
        Ok(())
    }

    /// Cuts `groups` into lists whose `leaves` take about `bytes`.
    pub(crate) fn in_steps(&self, groups: &[usize], leaves: &[usize], bytes: u64) -> Vec<Vec<usize>> {
        in_portions(groups.iter().copied(), bytes, |&group| self.size_of(group, leaves))
    }
}
