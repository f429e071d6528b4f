//! A spectrum or a chromatogram on its way out of an archive. As in mzML, all that describes it is a term.

use super::record::{DataArray, Param};

#[derive(Debug, Clone, Default)]
pub(crate) struct TermRecord {
    pub(crate) id: String,
    pub(crate) summary: Summary,
    pub(crate) data_processing_id: Option<String>,
    pub(crate) terms: Vec<Param>,
    pub(crate) scans: Vec<ScanTerms>,
    pub(crate) precursors: Vec<PrecursorTerms>,
    /// The isolation window of each product.
    pub(crate) products: Vec<Vec<Param>>,
    /// The axis first.
    pub(crate) arrays: Vec<DataArray>,
}

/// What the table `spectra` says of it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Summary {
    pub(crate) scan_number: i64,
    pub(crate) ms_level: Option<u8>,
    /// In minutes.
    pub(crate) time: Option<f64>,
    /// 1 or -1.
    pub(crate) polarity: Option<i8>,
    /// Of the arrays that it comes with.
    pub(crate) is_centroid: Option<bool>,
    pub(crate) precursor_mz: Option<f64>,
    pub(crate) charge: Option<i32>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct ScanTerms {
    pub(crate) instrument_configuration_id: Option<i64>,
    pub(crate) spectrum_reference: Option<String>,
    pub(crate) terms: Vec<Param>,
    pub(crate) windows: Vec<Vec<Param>>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct PrecursorTerms {
    /// The identifier of the spectrum that it was chosen from.
    pub(crate) spectrum_id: Option<String>,
    pub(crate) isolation_window: Vec<Param>,
    pub(crate) selected_ions: Vec<Vec<Param>>,
    pub(crate) activation: Vec<Param>,
}
