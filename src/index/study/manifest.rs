//! The JSON in a catalog's footer: the segments, and what each of their files holds.

use std::num::ParseFloatError;
use std::ops::Range;

use serde::{Deserialize, Serialize};

/// All files of an index but its catalog.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Manifest {
    /// An id is never given to a second run.
    pub(crate) next_run_id: u32,
    /// By their runs, ascending.
    pub(crate) segments: Vec<Segment>,
}

impl Manifest {
    pub(crate) fn all_parts(&self) -> impl Iterator<Item = &Part> {
        self.segments.iter().flat_map(Segment::all_parts)
    }
}

/// The runs that were indexed together.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Segment {
    /// Their ids. One that the catalog lacks is of a run that was removed or replaced since.
    pub(crate) runs: Range<u32>,
    /// The size that their archives had.
    pub(crate) archive_bytes: u64,
    pub(crate) parts: Vec<Part>,
    /// The rules that its spectra were sorted into channels by. Release a504c5d wrote none, which reads as 0.
    #[serde(default)]
    pub(crate) channel_rules: u32,
    /// What answers a search, by runs, ascending. Release a504c5d wrote none, and passes over this.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) search: Vec<Shard>,
}

/// The MS2 spectra of some runs of a segment, which are numbered in the order of their precursors.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Shard {
    pub(crate) runs: Range<u32>,
    pub(crate) spectra: u32,
    pub(crate) peaks: u64,
    /// None if it has no spectra.
    pub(crate) parts: Vec<Part>,
    /// For each part of peaks, the number of its first spectrum.
    pub(crate) first_spectra: Vec<u32>,
    /// The ids of the runs that have profiles of level 2, each with how many of those have no centroids. They ascend.
    pub(crate) profiles: Vec<(u32, u64)>,
}

impl Segment {
    /// To be raised whenever a run may get other channels than before.
    pub(crate) const CHANNEL_RULES: u32 = 1;

    /// Whether its channels are those that the archives would give now.
    pub(crate) fn has_current_channels(&self) -> bool {
        self.channel_rules == Self::CHANNEL_RULES
    }

    /// Its own, and those of its shards.
    pub(crate) fn all_parts(&self) -> impl Iterator<Item = &Part> {
        self.parts.iter().chain(self.search.iter().flat_map(|shard| &shard.parts))
    }

    pub(crate) fn all_parts_mut(&mut self) -> impl Iterator<Item = &mut Part> {
        self.parts.iter_mut().chain(self.search.iter_mut().flat_map(|shard| &mut shard.parts))
    }
}

/// What the rows of a part are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Content {
    Points,
    Runs,
    Spectra,
    /// The spectra that have a precursor once more, by its m/z.
    SpectraByPrecursor,
    Chromatograms,
    Channels,
    // Only a shard has the following.
    SearchSpectra,
    SearchPeaks,
    SearchFragments,
    SearchLosses,
}

impl Content {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Points => "points",
            Self::Runs => "runs",
            Self::Spectra => "spectra",
            Self::SpectraByPrecursor => "spectra_by_precursor",
            Self::Chromatograms => "chromatograms",
            Self::Channels => "channels",
            Self::SearchSpectra => "search_spectra",
            Self::SearchPeaks => "search_peaks",
            Self::SearchFragments => "search_fragments",
            Self::SearchLosses => "search_losses",
        }
    }
}

/// One file of a segment.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Part {
    pub(crate) content: Content,
    /// Its path in the index's folder.
    pub(crate) name: String,
    pub(crate) bytes: u64,
    pub(crate) footer_bytes: u64,
    pub(crate) footer_checksum: u32,
    /// The file's stamp when it was last known to be whole.
    pub(crate) stamp: String,
    /// The ids that its rows may have.
    pub(crate) runs: Range<u32>,
    /// The m/z of its points, or of its precursors.
    pub(crate) mz: Option<MzSpan>,
    /// The level of all its points.
    pub(crate) ms_level: Option<i64>,
}

/// The least and the greatest m/z. In JSON they are text, which keeps every bit and has infinities.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "[String; 2]", into = "[String; 2]")]
pub(crate) struct MzSpan {
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl MzSpan {
    /// The span of `values`, if there are any.
    pub(crate) fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let spans = values.into_iter().map(|mz| Self { low: mz, high: mz });
        spans.reduce(|a, b| Self { low: a.low.min(b.low), high: a.high.max(b.high) })
    }
}

impl From<MzSpan> for [String; 2] {
    fn from(span: MzSpan) -> Self {
        [format!("{:?}", span.low), format!("{:?}", span.high)]
    }
}

impl TryFrom<[String; 2]> for MzSpan {
    type Error = ParseFloatError;

    fn try_from([low, high]: [String; 2]) -> Result<Self, ParseFloatError> {
        Ok(Self { low: low.parse()?, high: high.parse()? })
    }
}
