//! What is to be read from study indexes, as plain data.

use std::sync::Arc;

use crate::index::study::{MzSpan, PartFile};

/// A row group of points. It holds all points of its part's level that have its m/z and are of its runs.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Bucket {
    pub(super) group: usize,
    pub(super) mz: MzSpan,
    pub(super) first_run: u32,
    pub(super) last_run: u32,
}

/// Buckets of one part that are fetched together.
#[derive(Debug, Clone)]
pub(crate) struct BucketRead {
    /// Its place in [`StudyReads::segments`].
    pub(crate) segment: usize,
    pub(crate) part: PartFile,
    pub(crate) buckets: Vec<Bucket>,
    pub(crate) bytes: u64,
}

/// All that one scan reads.
#[derive(Debug, Clone, Default)]
pub(crate) struct StudyReads {
    /// For each segment that is used: the id of each of its runs and its place in the scan, ascending.
    pub(crate) segments: Vec<Arc<[(u32, usize)]>>,
    pub(crate) list: Vec<BucketRead>,
    /// How many buckets their parts have.
    pub(crate) all_buckets: usize,
    /// Whether they are a share of a larger scan, whose metrics another share keeps.
    pub(crate) is_counted_elsewhere: bool,
    /// About how many points of the scan's runs lie in the windows.
    pub(crate) points: u64,
}

impl StudyReads {
    /// The places of the runs that they give the points of.
    pub(crate) fn covered(&self) -> impl Iterator<Item = usize> {
        self.segments.iter().flat_map(|runs| runs.iter()).map(|&(_, place)| place)
    }

    /// How many runs they give the points of.
    pub(crate) fn runs(&self) -> usize {
        self.segments.iter().map(|runs| runs.len()).sum()
    }
}
