//! Pairs the first precursor of each spectrum with its selected ion.
//!
//! The format ties an ion to a spectrum and to its parent spectrum, not to one precursor. Where
//! several precursors share a parent, the ion's m/z has to tell.

use std::collections::HashMap;

use datafusion::arrow::array::RecordBatch;

use super::attribute::{numbers_in, unless_zero};
use super::isolation::{Isolation, isolation_windows};
use crate::base::error::Result;

/// One row of the precursors.
#[derive(Clone, Copy)]
struct Precursor {
    /// The index of the spectrum that it was chosen from, or NaN.
    parent: f64,
    window: Isolation,
}

/// One row of the selected ions, with NaN for NULL.
#[derive(Clone, Copy)]
struct Ion {
    parent: f64,
    mz: f64,
    charge: f64,
}

impl Precursor {
    fn has_parent_of(&self, ion: Ion) -> bool {
        self.parent == ion.parent || (self.parent.is_nan() && ion.parent.is_nan())
    }

    /// How far the ion lies outside the window. NaN if either is unknown.
    fn distance_to(&self, ion: Ion) -> f64 {
        let Isolation { target, lower, upper, .. } = self.window;
        if lower <= ion.mz && ion.mz <= upper { 0.0 } else { (ion.mz - target).abs() }
    }

    /// Whether `ion` belongs to this precursor, and not to one of the spectrum's `later` ones.
    fn owns(&self, ion: Ion, later: &[Self]) -> bool {
        /// A monoisotopic m/z may lie this far from the peak that was isolated.
        const ISOTOPES: f64 = 3.0;
        let mut rivals = later.iter().filter(|other| other.has_parent_of(ion));
        if !self.has_parent_of(ion) {
            return rivals.next().is_none();
        }
        let own = self.distance_to(ion);
        !rivals.any(|other| other.distance_to(ion) < own || (other.window.target.is_nan() && own > ISOTOPES))
    }
}

/// For each spectrum, by its position, the first precursor and that precursor's first ion.
pub(super) struct FirstPrecursors {
    first: Vec<Option<Precursor>>,
    later: HashMap<usize, Vec<Precursor>>,
    ions: Vec<Option<Ion>>,
}

impl FirstPrecursors {
    pub(super) const PRECURSOR_COLUMNS: [&str; 2] = ["precursor_index", "isolation_window"];
    pub(super) const ION_COLUMNS: [&str; 3] = ["precursor_index", "selected_ion_mz", "charge_state"];
    /// No more precursors of one spectrum than this are told apart, so that pairing stays linear.
    const MOST_RIVALS: usize = 256;

    pub(super) fn new(spectra: usize) -> Self {
        Self { first: vec![None; spectra], later: HashMap::new(), ions: vec![None; spectra] }
    }

    pub(super) fn add_precursors(
        &mut self,
        positions: impl Iterator<Item = Option<usize>>,
        batch: &RecordBatch,
        is_packed: bool,
    ) -> Result {
        let parents = numbers_in(batch, "precursor_index")?;
        for ((position, parent), window) in positions.zip(parents).zip(isolation_windows(batch, is_packed)?) {
            let Some(position) = position else { continue };
            let precursor = Precursor { parent, window };
            if self.first[position].is_none() {
                self.first[position] = Some(precursor);
                continue;
            }
            let later = self.later.entry(position).or_default();
            if later.len() < Self::MOST_RIVALS {
                later.push(precursor);
            }
        }
        Ok(())
    }

    /// To be called once all precursors are in.
    pub(super) fn add_ions(&mut self, positions: impl Iterator<Item = Option<usize>>, batch: &RecordBatch) -> Result {
        let parents = numbers_in(batch, "precursor_index")?;
        let mz = numbers_in(batch, "selected_ion_mz")?;
        let charges = numbers_in(batch, "charge_state")?;
        for (row, position) in positions.enumerate() {
            let Some(position) = position.filter(|&position| self.ions[position].is_none()) else { continue };
            let ion = Ion { parent: parents[row], mz: unless_zero(mz[row]), charge: unless_zero(charges[row]) };
            let later = self.later.get(&position).map_or(&[][..], Vec::as_slice);
            if self.first[position].is_none_or(|first| first.owns(ion, later)) {
                self.ions[position] = Some(ion);
            }
        }
        Ok(())
    }

    /// The m/z of the selected ion, or else the isolation target.
    pub(super) fn mz(&self) -> impl Iterator<Item = f64> {
        self.ions.iter().zip(&self.first).map(|(ion, first)| match ion {
            Some(ion) if !ion.mz.is_nan() => ion.mz,
            _ => first.map_or(f64::NAN, |first| first.window.target),
        })
    }

    pub(super) fn charges(&self) -> impl Iterator<Item = f64> {
        self.ions.iter().map(|ion| ion.map_or(f64::NAN, |ion| ion.charge))
    }
}
