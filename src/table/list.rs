//! The tables that a set of sources gives.

use std::str::FromStr;

use crate::archive::{Entity, Kind};
use crate::base::error::{Error, Result};
use crate::scan::View;

/// One of the tables that a set of sources gives. Parse one from its SQL name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Table {
    pub(super) name: &'static str,
    pub(super) content: Content,
}

/// What a table shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Signal(View),
    Facet(Entity, Kind),
    AuxiliaryArrays,
    Runs,
}

impl Table {
    /// The `points` table.
    pub const POINTS: Self = Self::new("points", Content::Signal(View::Points(Entity::Spectrum)));

    pub(crate) const PEAKS: Self = Self::new("peaks", Content::Signal(View::Peaks));
    pub(crate) const CHROMATOGRAMS: Self =
        Self::new("chromatograms", Content::Facet(Entity::Chromatogram, Kind::Metadata));
    pub(crate) const SPECTRA: Self = Self::new("spectra", Content::Facet(Entity::Spectrum, Kind::Metadata));

    /// Every table.
    pub const ALL: &[Self] = &[
        Self::POINTS,
        Self::PEAKS,
        Self::new("chunks", Content::Signal(View::Chunks(Kind::DataArrays))),
        Self::new("peak_chunks", Content::Signal(View::Chunks(Kind::Peaks))),
        Self::SPECTRA,
        Self::new("scans", Content::Facet(Entity::Spectrum, Kind::Scans)),
        Self::new("precursors", Content::Facet(Entity::Spectrum, Kind::Precursors)),
        Self::new("selected_ions", Content::Facet(Entity::Spectrum, Kind::SelectedIons)),
        Self::new("products", Content::Facet(Entity::Spectrum, Kind::Products)),
        Self::CHROMATOGRAMS,
        Self::new("chromatogram_points", Content::Signal(View::Points(Entity::Chromatogram))),
        Self::new("chromatogram_precursors", Content::Facet(Entity::Chromatogram, Kind::Precursors)),
        Self::new("chromatogram_selected_ions", Content::Facet(Entity::Chromatogram, Kind::SelectedIons)),
        Self::new("chromatogram_products", Content::Facet(Entity::Chromatogram, Kind::Products)),
        Self::new("wavelength_spectra", Content::Facet(Entity::WavelengthSpectrum, Kind::Metadata)),
        Self::new("wavelength_points", Content::Signal(View::Points(Entity::WavelengthSpectrum))),
        Self::new("wavelength_scans", Content::Facet(Entity::WavelengthSpectrum, Kind::Scans)),
        Self::new("auxiliary_arrays", Content::AuxiliaryArrays),
        Self::new("runs", Content::Runs),
        Self::new("spectrum_arrays", Content::Signal(View::Arrays)),
    ];

    const fn new(name: &'static str, content: Content) -> Self {
        Self { name, content }
    }

    /// The signal that the table shows, unless it holds metadata.
    pub(crate) fn view(self) -> Option<View> {
        match self.content {
            Content::Signal(view) => Some(view),
            _ => None,
        }
    }

    /// The table's name in SQL.
    pub fn name(self) -> &'static str {
        self.name
    }
}

impl FromStr for Table {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::ALL.iter().copied().find(|table| table.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let names: Vec<&str> = Self::ALL.iter().map(|table| table.name).collect();
            Error::Usage(format!("there is no mzPeak table '{name}'; choose one of {}", names.join(", ")))
        })
    }
}
