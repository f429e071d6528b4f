//! Keeps the MS2 centroids of one run in the scratch file, in the order of their precursors.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::datatypes::ToByteSlice;

use crate::archive::SpectrumCatalog;
use crate::base::error::Result;
use crate::index::study::search::StoredSpectrum;
use crate::scan::INTENSITY;
use crate::store::Io;
use crate::write::study_index::scratch::{Extent, Scratch};
use crate::write::study_index::stretch::Origin;

/// A spill has about so many peaks at most.
const MOST_PEAKS: usize = 1 << 19;
/// A spectrum's index, its number of peaks, and its attributes.
const ROW_WORDS: usize = 2 + StoredSpectrum::ATTRIBUTES.len();
/// The m/z and the intensity.
pub(super) const PEAK_BYTES: usize = 16;

/// The order of a shard. Spectra that have no precursor come last.
pub(super) fn in_shard_order(a: &StoredSpectrum, b: &StoredSpectrum) -> Ordering {
    let (own, other) = (a.precursor(), b.precursor());
    let by_precursor = own.partial_cmp(&other).unwrap_or(own.is_nan().cmp(&other.is_nan()));
    by_precursor.then((a.run_id, a.index).cmp(&(b.run_id, b.index)))
}

/// Some spectra of one run, in the order of a shard.
#[derive(Debug, Clone, Copy)]
pub(super) struct Spill {
    run_id: u32,
    rows: Extent,
    /// For each spectrum its m/z, and then its intensities.
    pub(super) peaks: Extent,
}

impl Spill {
    pub(super) fn spectra(&self) -> usize {
        self.rows.bytes / (8 * ROW_WORDS)
    }

    /// Visits each spectrum and its number of peaks.
    pub(super) fn visit(&self, scratch: &Scratch, mut visit: impl FnMut(StoredSpectrum, usize)) -> Result {
        let mut bytes = Vec::new();
        scratch.read(self.rows, &mut bytes)?;
        for [index, peaks, attributes @ ..] in bytes.as_chunks::<8>().0.as_chunks::<ROW_WORDS>().0 {
            let (index, attributes) = (i64::from_ne_bytes(*index), attributes.map(f64::from_ne_bytes));
            let spectrum = StoredSpectrum { number: 0, run_id: self.run_id, index, attributes };
            visit(spectrum, u64::from_ne_bytes(*peaks) as usize);
        }
        Ok(())
    }
}

/// What one run gives to a shard.
#[derive(Debug)]
pub(in crate::write::study_index) struct RunSpectra {
    pub(super) id: u32,
    pub(super) spills: Vec<Spill>,
    /// If it has profiles of level 2, how many of those have no centroids.
    pub(super) profiles: Option<u64>,
}

/// Takes the points of one run.
pub(in crate::write::study_index) struct Collector<'a> {
    scratch: &'a Scratch,
    catalog: &'a SpectrumCatalog,
    attributes: Vec<Arc<Vec<f64>>>,
    /// Among the columns that it is given.
    intensity_column: Option<usize>,
    /// The peaks that are not yet spilled. A spectrum may come in several pieces.
    pieces: Vec<(StoredSpectrum, Range<usize>)>,
    mz: Vec<f64>,
    intensities: Vec<f64>,
    profiles: HashSet<i64>,
    centroids_beside_profiles: HashSet<i64>,
    run: RunSpectra,
}

impl<'a> Collector<'a> {
    /// The points will have `arrays`.
    pub(in crate::write::study_index) async fn new(
        io: &Io,
        scratch: &'a Scratch,
        id: u32,
        catalog: &'a SpectrumCatalog,
        arrays: &[String],
    ) -> Result<Self> {
        let mut attributes = Vec::new();
        for attribute in StoredSpectrum::ATTRIBUTES {
            attributes.push(catalog.attribute(io, attribute).await?);
        }
        Ok(Self {
            scratch,
            catalog,
            attributes,
            intensity_column: arrays.iter().position(|name| name == INTENSITY).map(|at| at + 1),
            pieces: Vec::new(),
            mz: Vec::new(),
            intensities: Vec::new(),
            profiles: HashSet::new(),
            centroids_beside_profiles: HashSet::new(),
            run: RunSpectra { id, spills: Vec::new(), profiles: None },
        })
    }

    /// `columns` are the m/z and then the arrays.
    pub(in crate::write::study_index) fn add(&mut self, origin: &Origin, columns: &[&[f64]]) -> Result {
        let index = origin.spectrum;
        let Some(position) = self.catalog.position(index).filter(|_| origin.level() == Some(2)) else { return Ok(()) };
        if !origin.in_peaks {
            self.profiles.insert(index);
            return Ok(());
        }
        if !origin.in_points {
            self.centroids_beside_profiles.insert(index);
        }
        if self.mz.len() >= MOST_PEAKS && self.pieces.last().is_some_and(|(last, _)| last.index != index) {
            self.spill()?;
        }
        let start = self.mz.len();
        let intensities = self.intensity_column.map_or(&[][..], |at| columns[at]);
        for (&mz, &intensity) in columns[0].iter().zip(intensities).filter(|(_, intensity)| **intensity > 0.0) {
            self.mz.push(mz);
            self.intensities.push(intensity);
        }
        let attributes = std::array::from_fn(|at| self.attributes[at][position]);
        self.pieces.push((StoredSpectrum { number: 0, run_id: self.run.id, index, attributes }, start..self.mz.len()));
        Ok(())
    }

    fn spill(&mut self) -> Result {
        self.pieces.sort_by(|a, b| in_shard_order(&a.0, &b.0));
        let mut rows: Vec<u64> = Vec::with_capacity(ROW_WORDS * self.pieces.len());
        let mut peaks: Vec<f64> = Vec::with_capacity(2 * self.mz.len());
        for pieces in self.pieces.chunk_by(|a, b| a.0.index == b.0.index) {
            let spectrum = &pieces[0].0;
            rows.extend([spectrum.index as u64, pieces.iter().map(|(_, own)| own.len() as u64).sum()]);
            rows.extend(spectrum.attributes.map(f64::to_bits));
            for values in [&self.mz, &self.intensities] {
                pieces.iter().for_each(|(_, own)| peaks.extend(&values[own.clone()]));
            }
        }
        let (rows, peaks) = (self.scratch.append(rows.to_byte_slice())?, self.scratch.append(peaks.to_byte_slice())?);
        self.run.spills.push(Spill { run_id: self.run.id, rows, peaks });
        self.pieces.clear();
        self.mz.clear();
        self.intensities.clear();
        Ok(())
    }

    pub(in crate::write::study_index) fn finish(mut self) -> Result<RunSpectra> {
        if !self.pieces.is_empty() {
            self.spill()?;
        }
        let left_out = self.profiles.difference(&self.centroids_beside_profiles).count() as u64;
        Ok(RunSpectra { profiles: (!self.profiles.is_empty()).then_some(left_out), ..self.run })
    }
}
