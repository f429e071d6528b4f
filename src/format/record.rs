//! A spectrum or a chromatogram on its way into an archive.

use serde::Serialize;

use crate::archive::{Entity, INTENSITY, convert_time};
use crate::base::error::{Result, bad_content};
use crate::base::nulls::is_null;
use crate::codec::array::ValueType;

/// A spectrum or a chromatogram. Start from `Record::default()`.
#[derive(Debug, Clone, Default)]
pub struct Record {
    /// The native identifier.
    pub id: String,
    /// In minutes.
    pub time: Option<f64>,
    /// 1 for a survey scan, 2 for its fragments, and so on.
    pub ms_level: Option<u8>,
    /// 1 or -1.
    pub polarity: Option<i8>,
    /// Centroid spectra go to the peaks member, and all others to the data arrays.
    pub is_centroid: Option<bool>,
    /// The identifier of its data processing, unless that is the run's default.
    pub data_processing_id: Option<String>,
    /// Further terms. Those that have a column of their own, such as the total ion current, move there.
    pub parameters: Vec<Param>,
    /// Its scans.
    pub scans: Vec<Scan>,
    /// Its precursors.
    pub precursors: Vec<Precursor>,
    /// The isolation windows of its products.
    pub products: Vec<IsolationWindow>,
    /// Its axis and the arrays beside it, in any order. One of another length becomes an auxiliary array.
    pub arrays: Vec<DataArray>,
}

impl Record {
    /// About how many bytes all but its arrays take.
    pub(crate) fn metadata_bytes(&self) -> usize {
        let of_terms = |terms: &[Param]| size_of_val(terms) + terms.iter().map(Param::text_bytes).sum::<usize>();
        let of_text = |text: &Option<String>| text.as_ref().map_or(0, String::len);
        let mut bytes = self.id.len() + of_text(&self.data_processing_id) + of_terms(&self.parameters);
        for scan in &self.scans {
            bytes += size_of::<Scan>() + of_text(&scan.spectrum_reference) + of_terms(&scan.parameters);
            bytes += scan
                .scan_windows
                .iter()
                .map(|window| size_of::<ScanWindow>() + of_terms(&window.parameters))
                .sum::<usize>();
        }
        for precursor in &self.precursors {
            bytes += size_of::<Precursor>() + of_text(&precursor.spectrum_id) + of_terms(&precursor.activation);
            bytes += of_terms(&precursor.isolation_window.parameters);
            bytes += precursor
                .selected_ions
                .iter()
                .map(|ion| size_of::<SelectedIon>() + of_terms(&ion.parameters))
                .sum::<usize>();
        }
        bytes
            + self
                .products
                .iter()
                .map(|window| size_of::<IsolationWindow>() + of_terms(&window.parameters))
                .sum::<usize>()
    }

    /// Fails unless there is room for `arrays` more arrays, with `values` in all. They are held as doubles. Each may take
    /// `limit` bytes, and all together twice as many.
    pub(super) fn check_room(&self, arrays: usize, values: usize, limit: usize) -> Result {
        let most = limit / size_of::<f64>();
        let held: usize = self.arrays.iter().map(|array| array.values.len()).sum();
        if values / arrays > most {
            bad_content!(
                "{} values in an array are more than the limit of {most} (mzpeak.max_decoded_bytes)",
                values / arrays
            );
        }
        if held + values > 2 * most {
            bad_content!(
                "{} values in all arrays are more than the limit of {} (mzpeak.max_decoded_bytes)",
                held + values,
                2 * most
            );
        }
        Ok(())
    }
}

/// A controlled-vocabulary term or a user's parameter.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Param {
    /// Such as `MS:1000045`.
    pub accession: Option<String>,
    /// Such as `collision energy`.
    pub name: String,
    /// Its value, if it has one.
    pub value: Option<ParamValue>,
    /// The accession of its unit.
    pub unit: Option<String>,
}

/// The value of a [`Param`].
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ParamValue {
    /// A whole number.
    Integer(i64),
    /// Any other number.
    Float(f64),
    /// Text.
    String(String),
    /// True or false.
    Boolean(bool),
}

impl ParamValue {
    pub(crate) fn from_json(value: &serde_json::Value) -> Option<Self> {
        use serde_json::Value;
        match value {
            Value::Null => None,
            Value::Bool(flag) => Some(Self::Boolean(*flag)),
            Value::Number(number) => number.as_i64().map(Self::Integer).or(number.as_f64().map(Self::Float)),
            Value::String(text) => Some(Self::String(text.clone())),
            Value::Object(by_type) => by_type.values().find_map(Self::from_json),
            Value::Array(_) => Some(Self::String(value.to_string())),
        }
    }

    /// A value from its text in a file. A blank and NaN are no value.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let trimmed = text.trim();
        if trimmed.is_empty() || matches!(trimmed.trim_start_matches('-'), "NaN" | "nan" | "NAN") {
            return None;
        }
        // An identifier such as 007, or a long one, would lose digits as a number.
        let is_padded = trimmed.len() > 1 && trimmed.starts_with('0');
        let is_long = trimmed.len() > 18 && !trimmed.contains('.');
        Some(match (trimmed.parse::<i64>(), trimmed.parse::<f64>()) {
            (Ok(whole), _) if !is_padded => Self::Integer(whole),
            (Err(_), Ok(number)) if number.is_finite() && !is_long => Self::Float(number),
            _ => Self::String(text.to_owned()),
        })
    }
}

impl Param {
    /// A term of a controlled vocabulary.
    pub fn term(accession: &str, name: &str, value: Option<ParamValue>) -> Self {
        Self { accession: Some(accession.to_owned()), name: name.to_owned(), value, unit: None }
    }

    /// A user's parameter whose value is text.
    pub(crate) fn user(name: &str, text: &str) -> Self {
        Self { name: name.to_owned(), value: Some(ParamValue::String(text.to_owned())), ..Self::default() }
    }

    pub(crate) fn with_unit(self, unit: &str) -> Self {
        Self { unit: Some(unit.to_owned()), ..self }
    }

    pub(super) fn text_bytes(&self) -> usize {
        let value = if let Some(ParamValue::String(text)) = &self.value { text.len() } else { 0 };
        let terms = [&self.accession, &self.unit].into_iter().flatten().map(String::len).sum::<usize>();
        self.name.len() + value + terms
    }

    pub(crate) fn is(&self, accession: &str) -> bool {
        self.accession.as_deref() == Some(accession)
    }

    pub(crate) fn number(&self) -> Option<f64> {
        match self.value.as_ref()? {
            ParamValue::Integer(value) => Some(*value as f64),
            ParamValue::Float(value) => Some(*value),
            // Such as 02, which is kept as text in case it is an identifier.
            ParamValue::String(text) => text.trim().parse().ok().filter(|number: &f64| number.is_finite()),
            ParamValue::Boolean(_) => None,
        }
    }

    /// The value of a time in `unit`. One that states no unit is taken to be in that one.
    pub(crate) fn time_in(&self, unit: &str) -> Option<f64> {
        convert_time(self.number()?, self.unit.as_deref().unwrap_or(unit), unit)
    }

    /// The value as text.
    pub(crate) fn text(&self) -> Option<String> {
        Some(match self.value.as_ref()? {
            ParamValue::Integer(value) => value.to_string(),
            ParamValue::Float(value) => value.to_string(),
            ParamValue::String(value) => value.clone(),
            ParamValue::Boolean(value) => value.to_string(),
        })
    }

    /// The inverse of [`to_json`](Self::to_json). The value may also be tagged with its type, as in a table.
    pub(crate) fn from_json(term: &serde_json::Value) -> Self {
        let text = |key: &str| term[key].as_str().filter(|text| !text.is_empty()).map(str::to_owned);
        let value = ParamValue::from_json(&term["value"]);
        Self { accession: text("accession"), name: text("name").unwrap_or_default(), value, unit: text("unit") }
    }

    /// As the JSON index has it.
    pub(crate) fn to_json(&self) -> serde_json::Value {
        let value =
            serde_json::to_value(&self.value).ok().and_then(|tagged| tagged.as_object()?.values().next().cloned());
        serde_json::json!({ "accession": self.accession, "name": self.name, "value": value, "unit": self.unit })
    }
}

/// Removes the first term with this accession and a numeric value, and returns that value.
pub(crate) fn take_number(parameters: &mut Vec<Param>, accession: &str) -> Option<f64> {
    let at = parameters.iter().position(|term| term.is(accession) && term.number().is_some())?;
    parameters.remove(at).number()
}

pub(crate) fn parameters_from_json(list: &serde_json::Value) -> Vec<Param> {
    list.as_array().into_iter().flatten().filter(|term| term.is_object()).map(Param::from_json).collect()
}

/// Parameters as the JSON index has them.
pub(crate) fn parameters_json(parameters: &[Param]) -> serde_json::Value {
    parameters.iter().map(Param::to_json).collect()
}

/// One scan of a spectrum.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Scan {
    /// In minutes.
    pub scan_start_time: Option<f64>,
    /// In milliseconds.
    pub ion_injection_time: Option<f64>,
    /// The number of its instrument configuration.
    pub instrument_configuration_id: Option<u32>,
    /// The identifier of another spectrum that it stands for.
    pub spectrum_reference: Option<String>,
    /// The ranges that were acquired.
    pub scan_windows: Vec<ScanWindow>,
    /// Further terms.
    pub parameters: Vec<Param>,
}

/// A range of the axis that a scan acquired.
#[derive(Debug, Clone, Default, Serialize)]
pub struct ScanWindow {
    /// Its low end.
    pub scan_window_lower_limit: Option<f64>,
    /// Its high end.
    pub scan_window_upper_limit: Option<f64>,
    /// Further terms.
    pub parameters: Vec<Param>,
}

/// What was isolated and fragmented.
#[derive(Debug, Clone, Default)]
pub struct Precursor {
    /// The identifier of the spectrum that it was chosen from.
    pub spectrum_id: Option<String>,
    /// What was let through.
    pub isolation_window: IsolationWindow,
    /// The ions that were aimed at.
    pub selected_ions: Vec<SelectedIon>,
    /// The method and the energy of fragmentation.
    pub activation: Vec<Param>,
}

/// A range of m/z that was let through.
#[derive(Debug, Clone, Default, Serialize)]
pub struct IsolationWindow {
    /// Its target.
    pub isolation_window_target_mz: Option<f64>,
    /// How far it reaches below the target.
    pub isolation_window_lower_offset: Option<f64>,
    /// How far it reaches above the target.
    pub isolation_window_upper_offset: Option<f64>,
    /// Further terms.
    pub parameters: Vec<Param>,
}

/// An ion that was aimed at.
#[derive(Debug, Clone, Default, Serialize)]
pub struct SelectedIon {
    /// Its m/z.
    pub selected_ion_mz: Option<f64>,
    /// Its charge.
    pub charge_state: Option<i32>,
    /// Its intensity in the spectrum that it was chosen from.
    pub intensity: Option<f64>,
    /// Further terms.
    pub parameters: Vec<Param>,
}

/// One array of a record.
#[derive(Debug, Clone)]
pub struct DataArray {
    /// The PSI-MS array type, such as `MS:1000514` for m/z.
    pub accession: String,
    /// The name of that type, or of a non-standard array.
    pub name: String,
    /// The accession of its unit.
    pub unit: Option<String>,
    /// The type to store it as. It is widened if the values do not fit.
    pub ty: ValueType,
    /// Its values.
    pub values: Vec<f64>,
}

impl DataArray {
    /// An array of doubles.
    pub fn new(accession: &str, name: &str, unit: Option<&str>, values: Vec<f64>) -> Self {
        Self {
            accession: accession.to_owned(),
            name: name.to_owned(),
            unit: unit.map(str::to_owned),
            ty: ValueType::Float64,
            values,
        }
    }

    /// An m/z array of doubles.
    pub fn mz(values: Vec<f64>) -> Self {
        Self::axis(Entity::Spectrum, values)
    }

    /// A time array of doubles, in minutes.
    pub fn time(values: Vec<f64>) -> Self {
        Self::axis(Entity::Chromatogram, values)
    }

    /// An intensity array of floats.
    pub fn intensity(values: Vec<f64>) -> Self {
        Self { ty: ValueType::Float32, ..Self::new(INTENSITY, "intensity array", Some("MS:1000131"), values) }
    }

    pub(crate) fn has_values(&self) -> bool {
        !self.values.iter().all(|&value| is_null(value))
    }

    pub(crate) fn axis(entity: Entity, values: Vec<f64>) -> Self {
        let (name, unit) = match entity {
            Entity::Spectrum => ("m/z array", "MS:1000040"),
            Entity::Chromatogram => ("time array", "UO:0000031"),
            Entity::WavelengthSpectrum => ("wavelength array", "UO:0000018"),
        };
        Self::new(entity.axis().1, name, Some(unit), values)
    }
}
