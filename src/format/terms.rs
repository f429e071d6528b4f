//! Terms of the PSI-MS and imaging vocabularies that both readers and the writer act on.

use super::record::{Param, ParamValue};

pub(crate) const MS_LEVEL: &str = "MS:1000511";
pub(crate) const MS1_SPECTRUM: &str = "MS:1000579";
pub(crate) const POSITIVE: &str = "MS:1000130";
pub(crate) const NEGATIVE: &str = "MS:1000129";
pub(crate) const CENTROID: &str = "MS:1000127";
pub(crate) const PROFILE: &str = "MS:1000128";
pub(crate) const SCAN_START_TIME: &str = "MS:1000016";
pub(crate) const INJECTION_TIME: &str = "MS:1000927";
pub(crate) const FILTER_STRING: &str = "MS:1000512";
pub(crate) const PRESET_SCAN: &str = "MS:1000616";
pub(crate) const TITLE: &str = "MS:1000796";
pub(crate) const PEAK_INTENSITY: &str = "MS:1000042";
pub(crate) const POSSIBLE_CHARGE: &str = "MS:1000633";
pub(crate) const FAIMS_VOLTAGE: &str = "MS:1001581";
pub(crate) const DRIFT_TIME: &str = "MS:1002476";
pub(crate) const INVERSE_MOBILITY: &str = "MS:1002815";
/// What 1/K0 can be, in V·s/cm². Drift times and FAIMS voltages lie outside.
pub(crate) const INVERSE_MOBILITIES: std::ops::RangeInclusive<f64> = 0.3..=3.0;
pub(crate) const ION_MOBILITY_VALUES: [&str; 4] = [DRIFT_TIME, INVERSE_MOBILITY, FAIMS_VOLTAGE, "MS:1003371"];
/// The x, y and z of a pixel.
pub(crate) const POSITIONS: [&str; 3] = ["IMS:1000050", "IMS:1000051", "IMS:1000052"];
/// The kinds of spectrum whose axis is a wavelength.
pub(crate) const LIGHT_SPECTRA: [&str; 4] = ["MS:1000804", "MS:1000805", "MS:1000806", "MS:1000620"];

/// The kind of a spectrum of which only the level is known.
pub(super) fn spectrum_type_of_level(level: u8) -> Param {
    if level == 1 {
        Param::term(MS1_SPECTRUM, "MS1 spectrum", None)
    } else {
        Param::term("MS:1000580", "MSn spectrum", None)
    }
}

/// The total ion current and the base peak of a spectrum whose file does not state them.
pub(super) fn summaries(intensities: &[f64], mz_at: impl Fn(usize) -> f64) -> Vec<Param> {
    const COUNTS: &str = "MS:1000131";
    let term =
        |accession, name, value, unit| Param::term(accession, name, Some(ParamValue::Float(value))).with_unit(unit);
    let (mut total, mut base_peak) = (0.0, None);
    for (at, &intensity) in intensities.iter().enumerate() {
        total += intensity;
        if base_peak.is_none_or(|(_, highest)| intensity > highest) {
            base_peak = Some((at, intensity));
        }
    }
    let mut terms = vec![term("MS:1000285", "total ion current", total, COUNTS)];
    if let Some((at, _)) = base_peak {
        terms.push(term("MS:1000504", "base peak m/z", mz_at(at), "MS:1000040"));
        terms.push(term("MS:1000505", "base peak intensity", intensities[at], COUNTS));
    }
    terms
}
