//! The spectra of a shard by the masses of their fragments, or of their neutral losses.

use datafusion::arrow::datatypes::{Float32Type, Int32Type};

use super::rows::{SortedFile, column, numbers, unsigned};
use crate::base::error::Result;
use crate::index::study::folder::StudyIndex;
use crate::index::study::manifest::{Content, Shard};
use crate::method::similarity::{BinWidth, Bins};
use crate::store::Io;

pub(crate) const BIN_WIDTH: BinWidth = BinWidth::one_in(64.0);

/// An open file of postings.
#[derive(Debug)]
pub(crate) struct PostingFile(SortedFile);

impl PostingFile {
    pub(crate) async fn open(io: &Io, index: &StudyIndex, shard: &Shard, content: Content) -> Result<Self> {
        SortedFile::open_only(io, index, shard, content).await.map(Self)
    }

    /// How many postings are decoded to read `bins`.
    pub(crate) fn cost_of(&self, bins: &Bins) -> usize {
        self.0.groups_of(bins).map(|group| self.0.rows_in(group)).sum()
    }

    /// Gives `add` the place of each of `wanted` with its spectra and weights, in one go or in several.
    pub(crate) async fn read(&self, io: &Io, wanted: &[Bins], mut add: impl FnMut(usize, &[u32], &[f32])) -> Result {
        let mut groups: Vec<usize> = wanted.iter().flat_map(|bins| self.0.groups_of(bins)).collect();
        groups.sort_unstable();
        groups.dedup();
        let visit = |batch: &_| {
            let bins = numbers::<Int32Type>(batch, column::BIN)?.values();
            let spectra = unsigned(batch, column::SPECTRUM)?;
            let weights = numbers::<Float32Type>(batch, column::WEIGHT)?.values();
            for (place, wanted) in wanted.iter().enumerate() {
                let start = bins.partition_point(|&bin| bin < wanted.start);
                let rows = start..start + bins[start..].partition_point(|&bin| bin < wanted.end);
                add(place, &spectra[rows.clone()], &weights[rows]);
            }
            Ok(())
        };
        self.0.visit(io, &groups, visit).await
    }
}
