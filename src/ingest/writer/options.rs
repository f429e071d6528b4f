//! The choices that shape an archive, and the account of what they cost.

use crate::archive::Entity;
use crate::base::error::{Result, bad_usage};
use crate::base::options::{Bytes, Choice, Options, Parameter};
use crate::ingest::point_order::OrderWatch;

/// How the m/z of spectra is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum MzEncoding {
    /// Differences, or the values themselves in a chunk whose differences would not add up exactly. Lossless.
    #[default]
    Delta,
    /// The values themselves. Lossless.
    Basic,
    /// MS-Numpress linear prediction. Lossy.
    Numpress,
}

/// How the intensities of spectra are stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum IntensityEncoding {
    /// The values themselves. Lossless.
    #[default]
    Plain,
    /// MS-Numpress short logged floats. Lossy.
    Slof,
    /// MS-Numpress whole numbers. Lossy.
    Pic,
}

/// How an archive is written. The defaults lose nothing.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct WriteOptions {
    /// How m/z is stored.
    pub mz: MzEncoding,
    /// How intensities are stored.
    pub intensity: IntensityEncoding,
    /// The width of a chunk, in units of the axis.
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits"))]
    pub chunk_width: f64,
    /// In profile spectra, keep only the zeros that flank a peak, and mark those as nulls. Lossy.
    pub strip_zeros: bool,
    /// The size of a page before compression. A query for one spectrum reads at least one of each column.
    pub page_bytes: usize,
    /// The size of a row group before compression. The writer holds one for each thread in memory.
    pub row_group_bytes: usize,
    /// Store the centroids of profile spectra in place of their points. Lossy.
    pub centroid: bool,
    /// The fewest points in a chunk, for which it is made wider. `None` is 128 with the default width, and else 1.
    pub chunk_points: Option<usize>,
}

const CHUNK_WIDTH: f64 = 50.0;
/// A chunk takes some 20 bytes and as long to read as a dozen points, whatever it holds.
const CHUNK_POINTS: usize = 128;

impl Default for WriteOptions {
    fn default() -> Self {
        let (mz, intensity) = Default::default();
        Self {
            mz,
            intensity,
            chunk_width: CHUNK_WIDTH,
            strip_zeros: false,
            page_bytes: 512 << 10,
            row_group_bytes: 16 << 20,
            centroid: false,
            chunk_points: None,
        }
    }
}

impl WriteOptions {
    pub(crate) fn check(&self) -> Result {
        if !(self.chunk_width > 0.0 && self.chunk_width.is_finite()) {
            bad_usage!("the chunk width must be a positive number, not {}", self.chunk_width);
        }
        if self.page_bytes > 64 << 20 {
            bad_usage!("a page may be at most 64 MiB");
        }
        Ok(())
    }

    /// A width that the user has chosen is kept to, unless a number of points is chosen too.
    pub(super) fn fewest_chunk_points(&self) -> usize {
        self.chunk_points.unwrap_or(if self.chunk_width == CHUNK_WIDTH { CHUNK_POINTS } else { 1 })
    }

    /// Lossy choices are for mass spectra only.
    pub(super) fn for_entity(&self, entity: Entity) -> Self {
        match entity {
            Entity::Spectrum => self.clone(),
            _ => Self {
                chunk_points: self.chunk_points,
                page_bytes: self.page_bytes,
                row_group_bytes: self.row_group_bytes,
                ..Self::default()
            },
        }
    }
}

impl Options for WriteOptions {
    fn parameters() -> Vec<Parameter<Self>> {
        vec![
            Parameter::field("mz", "ENCODING", "How to store m/z", |options: &mut Self| &mut options.mz),
            Parameter::field("intensity", "ENCODING", "How to store intensities", |options: &mut Self| {
                &mut options.intensity
            }),
            Parameter::field("chunk_width", "WIDTH", "The width of a chunk, in m/z units", |options: &mut Self| {
                &mut options.chunk_width
            }),
            Parameter::field(
                "chunk_points",
                "N",
                "The fewest points in a chunk, for which it is made wider. By default 128, or 1 with another width",
                |options: &mut Self| &mut options.chunk_points,
            ),
            Parameter::field(
                "strip_zeros",
                "",
                "In profile spectra keep only the zeros beside a peak, and store those as nulls. Lossy",
                |options: &mut Self| &mut options.strip_zeros,
            ),
            Parameter::derived(
                "page_size",
                "SIZE",
                "The size of a page before compression",
                |options: &Self| Some(Bytes(options.page_bytes)),
                |options, Bytes(size)| options.page_bytes = size,
            ),
            Parameter::derived(
                "row_group_size",
                "SIZE",
                "The size of a row group before compression",
                |options: &Self| Some(Bytes(options.row_group_bytes)),
                |options, Bytes(size)| options.row_group_bytes = size,
            ),
            Parameter::field(
                "centroid",
                "",
                "Store the centroids of profile spectra in place of their points. Lossy",
                |options: &mut Self| &mut options.centroid,
            ),
        ]
    }
}

impl Choice for MzEncoding {
    const ALL: &'static [(Self, &'static str, &'static str)] = &[
        (Self::Delta, "delta", "Differences, wherever they add up exactly. Lossless"),
        (Self::Basic, "basic", "The values themselves. Lossless"),
        (Self::Numpress, "numpress", "MS-Numpress linear prediction. Lossy"),
    ];
}

impl Choice for IntensityEncoding {
    const ALL: &'static [(Self, &'static str, &'static str)] = &[
        (Self::Plain, "plain", "The values themselves. Lossless"),
        (Self::Slof, "slof", "MS-Numpress short logged floats. Lossy"),
        (Self::Pic, "pic", "MS-Numpress whole numbers. Lossy"),
    ];
}

/// What went into an archive, and what lossy choices cost.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ArchiveSummary {
    /// Mass and wavelength spectra.
    pub spectra: u64,
    /// Chromatograms.
    pub chromatograms: u64,
    /// The points of all of them.
    pub points: u64,
    /// Records whose points had to be sorted.
    pub sorted: u64,
    /// Points of zero intensity that were left out.
    pub stripped_zeros: u64,
    /// The largest error of an m/z.
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits"))]
    pub mz_error: f64,
    /// The largest error of an intensity.
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits"))]
    pub intensity_error: f64,
    /// The largest error of an intensity, relative to one plus that intensity.
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits"))]
    pub relative_intensity_error: f64,
    /// Profile spectra that were replaced by their centroids.
    pub centroided: u64,
    /// Those among them that did not say that they were profiles.
    pub(crate) taken_for_profiles: u64,
    /// Spectra that did not say what they were, and were left as they are since they look like centroids.
    pub(crate) taken_for_centroids: u64,
    #[cfg_attr(feature = "distributed", serde(skip))]
    pub(crate) point_order: OrderWatch,
}

impl ArchiveSummary {
    /// Adds the account of a part of the run.
    pub(super) fn absorb(&mut self, part: &Self) {
        self.points += part.points;
        self.sorted += part.sorted;
        self.stripped_zeros += part.stripped_zeros;
        self.mz_error = self.mz_error.max(part.mz_error);
        self.intensity_error = self.intensity_error.max(part.intensity_error);
        self.relative_intensity_error = self.relative_intensity_error.max(part.relative_intensity_error);
        self.centroided += part.centroided;
        self.taken_for_profiles += part.taken_for_profiles;
        self.taken_for_centroids += part.taken_for_centroids;
        self.point_order.absorb(&part.point_order);
    }

    /// What was guessed on the way.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let guesses = [
            (self.taken_for_profiles, "their points are dense, so they were centroided"),
            (self.taken_for_centroids, "their points are sparse, so they were kept as centroids"),
        ];
        let line = |(count, guess)| format!("{count} spectra do not say whether they are profiles; {guess}");
        guesses.into_iter().filter(|(count, _)| *count > 0).map(line).collect()
    }
}
