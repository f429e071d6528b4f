//! The attributes of an ANDI-MS file: what holds for all its scans, and what acquired them.

use chrono::{DateTime, NaiveDateTime};

use super::variables::Variables;
use crate::base::error::Result;
use crate::format::hdf5::Attributes;
use crate::format::instrument::{Acquisition, text_term};
use crate::format::record::{Param, ParamValue};

pub(super) struct Header(Attributes);

impl Header {
    pub(super) fn read(file: &dyn Variables) -> Result<Self> {
        file.attributes().map(Self)
    }

    fn text(&self, name: &str) -> Option<String> {
        let Some(ParamValue::String(text)) = self.0.get(name) else { return None };
        Some(text.trim().to_owned()).filter(|text| !text.is_empty())
    }

    fn says(&self, name: &str, word: &str) -> bool {
        self.text(name).is_some_and(|text| text.to_lowercase().contains(word))
    }

    pub(super) fn is_centroid(&self) -> Option<bool> {
        let kinds = [("centroid", true), ("library", true), ("continuum", false), ("profile", false)];
        kinds.into_iter().find(|(word, _)| self.says("experiment_type", word)).map(|(_, is_centroid)| is_centroid)
    }

    pub(super) fn polarity(&self) -> Option<i8> {
        let signs = [("positive", 1), ("negative", -1)];
        signs.into_iter().find(|(word, _)| self.says("test_ionization_polarity", word)).map(|(_, sign)| sign)
    }

    /// Every attribute is kept as a parameter of the run too.
    pub(super) fn acquisition(&self, file: &dyn Variables, file_name: &str) -> Acquisition {
        let component =
            |kind, attribute, accession, name| Some((kind, text_term(accession, name, self.text(attribute)?)));
        let components = [
            component("ionsource", "test_ionization_mode", "MS:1000008", "ionization type"),
            component("detector", "test_detector_type", "MS:1000026", "detector type"),
        ];
        let others =
            ["instrument_name", "instrument_id", "instrument_mfr", "instrument_fw_version", "instrument_comments"];
        let parameter = |(name, value): (&String, &ParamValue)| Param {
            name: name.clone(),
            value: Some(value.clone()),
            ..Param::default()
        };
        let software_version = file.text("instrument_sw_version");
        Acquisition {
            file_name: file_name.to_owned(),
            file_terms: vec![
                Param::term("MS:1000776", "scan number only nativeID format", None),
                Param::term("MS:1002441", "Andi-MS format", None),
            ],
            model: file.text("instrument_model").or_else(|| file.text("instrument_name")),
            serial_number: file.text("instrument_serial_no"),
            instrument_terms: others
                .into_iter()
                .filter_map(|name| Some(Param::user(name, &file.text(name)?)))
                .collect(),
            components: components.into_iter().flatten().collect(),
            software: software_version.as_ref().map(|_| "unknown".to_owned()),
            software_version,
            operator: self.text("operator_name"),
            sample: self.text("sample_external_id").or_else(|| self.text("sample_internal_id")),
            start_time: self.text("experiment_date_time_stamp").and_then(|stamp| time_of(&stamp)),
            run_terms: self.0.iter().filter(|(name, _)| !name.starts_with('_')).map(parameter).collect(),
        }
    }
}

/// The standard has `20030818224254+0800`, and writers put marks between the parts.
fn time_of(stamp: &str) -> Option<String> {
    let (last, _) = stamp.match_indices(|letter: char| letter.is_ascii_digit()).nth(13)?;
    let (time, zone) = stamp.split_at(last + 1);
    let digits: String = time.chars().filter(char::is_ascii_digit).collect();
    if let Ok(time) = DateTime::parse_from_str(&format!("{digits}{}", zone.trim()), "%Y%m%d%H%M%S%z") {
        return Some(time.to_rfc3339());
    }
    // RFC 3339 writes an unknown offset so.
    Some(NaiveDateTime::parse_from_str(&digits, "%Y%m%d%H%M%S").ok()?.format("%Y-%m-%dT%H:%M:%S-00:00").to_string())
}
