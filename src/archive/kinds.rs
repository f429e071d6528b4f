//! The two words by which the index names a member's content.

/// What a member's rows belong to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Entity {
    Spectrum,
    Chromatogram,
    WavelengthSpectrum,
}

impl Entity {
    pub(crate) const ALL: [Self; 3] = [Self::Spectrum, Self::Chromatogram, Self::WavelengthSpectrum];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Spectrum => "spectrum",
            Self::Chromatogram => "chromatogram",
            Self::WavelengthSpectrum => "wavelength_spectrum",
        }
    }

    /// The standard column name and the array type of the main axis.
    pub(crate) fn axis(self) -> (&'static str, &'static str) {
        match self {
            Self::Spectrum => ("mz", "MS:1000514"),
            Self::Chromatogram => ("time", "MS:1000595"),
            Self::WavelengthSpectrum => ("wavelength", "MS:1000617"),
        }
    }
}

/// What a member holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Kind {
    DataArrays,
    Peaks,
    Metadata,
    Scans,
    Precursors,
    SelectedIons,
    Products,
}

impl Kind {
    pub(crate) const ALL: [Self; 7] = [
        Self::DataArrays,
        Self::Peaks,
        Self::Metadata,
        Self::Scans,
        Self::Precursors,
        Self::SelectedIons,
        Self::Products,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::DataArrays => "data_arrays",
            Self::Peaks => "peaks",
            Self::Metadata => "metadata",
            Self::Scans => "scans",
            Self::Precursors => "precursors",
            Self::SelectedIons => "selected_ions",
            Self::Products => "products",
        }
    }

    pub(crate) fn is_signal(self) -> bool {
        matches!(self, Self::DataArrays | Self::Peaks)
    }
}
