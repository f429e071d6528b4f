//! What the fields of a spectrum mean, in the dialects of MGF and MSP.

use super::fields::Fields;
use super::values::{self, Charge};
use crate::format::decimal;
use crate::format::record::{Param, ParamValue, Precursor, Record, Scan, SelectedIon};
use crate::format::run_output::Warnings;
use crate::format::sheet::is_missing;
use crate::format::terms::{
    DRIFT_TIME, FAIMS_VOLTAGE, INVERSE_MOBILITY, POSSIBLE_CHARGE, TITLE, spectrum_type_of_level,
};
use crate::method::mass::Adduct;

const IN_SECONDS: [&str; 6] =
    ["RTINSECONDS", "RETENTIONTIMESECONDS", "RETENTIONTIMESEC", "RETENTIONTIMES", "RTSEC", "RTS"];
const IN_MINUTES: [&str; 5] = ["RTINMINUTES", "RETENTIONTIMEMINUTES", "RETENTIONTIMEMINS", "RETENTIONTIMEMIN", "RTMIN"];
const IN_ANY_UNIT: [&str; 3] = ["RETENTIONTIME", "RT", "RTQUERY"];
const SCANS: [&str; 4] = ["SCAN", "SCANID", "SCANNUMBER", "SCANNO"];

/// The kinds of ion mobility, each with its name and its keys.
pub(super) const MOBILITIES: [(&str, &str, &[&str]); 3] = [
    (
        INVERSE_MOBILITY,
        "inverse reduced ion mobility",
        &["IONMOBILITY", "1K0", "INVERSEREDUCEDIONMOBILITY", "INVERSEMOBILITY", "MOBILITY"],
    ),
    (DRIFT_TIME, "ion mobility drift time", &["DRIFTTIME", "IONMOBILITYDRIFTTIME"]),
    (FAIMS_VOLTAGE, "FAIMS compensation voltage", &["FAIMSCV", "COMPENSATIONVOLTAGE", "FAIMSCOMPENSATIONVOLTAGE"]),
];

impl Fields {
    /// The spectrum at `index`, without its peaks.
    pub(in crate::format) fn into_record(mut self, index: u64, defaults: &Self, warnings: &mut Warnings) -> Record {
        let of_type = self.find(&["SPECTRUMTYPE"], values::level);
        let level = self.take_or_inherit("MSLEVEL", defaults, values::level).or(of_type).unwrap_or(2);
        let mut record = Record { ms_level: Some(level), is_centroid: Some(true), ..Record::default() };
        record.parameters.push(spectrum_type_of_level(level));
        let mut take_text = |key: &str, accession: &str, name: &str| {
            let text = self.take(key, |text| (!text.is_empty()).then(|| text.to_owned()))?;
            record.parameters.push(Param::term(accession, name, Some(ParamValue::String(text.clone()))));
            Some(text)
        };
        let title = take_text("TITLE", TITLE, "spectrum title").unwrap_or_default();
        let scans = take_text("SCANS", "MS:1000797", "peak list scans").unwrap_or_default();
        let scan =
            values::scan(&scans).or_else(|| self.find(&SCANS, values::scan)).or_else(|| values::scan_in_title(&title));
        record.id = scan.map_or(format!("index={index}"), |scan| format!("index={index} scan={scan}"));
        record.time = self.take_time(warnings);
        record.scans.push(Scan {
            scan_start_time: record.time,
            instrument_configuration_id: Some(0),
            parameters: Vec::from_iter(self.mobility(&title)),
            ..Scan::default()
        });
        let (precursor, of_charge) = self.take_precursor(defaults, warnings);
        record.precursors.extend(precursor);
        record.polarity = self.take_polarity(defaults, of_charge);
        record.parameters.extend(self.into_parameters());
        record
    }

    /// Warns if one of `keys` has a value that was not understood.
    fn warn_of_unread(&self, keys: &[&str], what: &str, warnings: &mut Warnings) {
        let is_meant = |text: &str| {
            !is_missing(text) && text.contains(|c: char| c.is_ascii_digit()) && decimal(text) != Some(-1.0)
        };
        if let Some(key) = keys.iter().find(|key| self.find(&[key], |text| is_meant(text).then_some(())).is_some()) {
            warnings.add(format!("a {key} that is no {what} is kept only among the parameters"));
        }
    }

    /// In minutes. A range or a list gives its first time, and stays among the parameters.
    fn take_time(&mut self, warnings: &mut Warnings) -> Option<f64> {
        // `90,120` may be two times, where `90,5` cannot.
        let may_be_list = |text: &str| {
            let (first, second) = text.split_once(',')?;
            (second.parse::<u32>().ok()? >= first.parse().ok()? && second.len() <= first.len() + 1).then_some(())
        };
        if self.find(&["RTINSECONDS"], may_be_list).is_some() {
            warnings.add("the comma in an RTINSECONDS is taken as a decimal comma, though it may part two times");
        }
        let plain = self.take("RTINSECONDS", decimal).or_else(|| self.find(&["RTINSECONDS"], values::first_of_several));
        let in_unit =
            |usual: f64| move |text: &str| values::time(text).map(|(time, unit)| time / unit.unwrap_or(usual));
        let stated = plain
            .map(|seconds| seconds / 60.0)
            .or_else(|| self.take("RTINMINUTES", decimal))
            .or_else(|| self.find(&IN_SECONDS, in_unit(60.0)))
            .or_else(|| self.find(&IN_MINUTES, in_unit(1.0)));
        if stated.is_some() {
            return stated;
        }
        let Some((time, unit)) = self.find(&IN_ANY_UNIT, values::time) else {
            self.warn_of_unread(&[&IN_SECONDS[..], &IN_MINUTES, &IN_ANY_UNIT].concat(), "time", warnings);
            return None;
        };
        // MS-DIAL's RETENTIONTIME is in minutes. matchms keeps whichever unit it was given, under another spelling.
        if unit.is_none() && !self.is_spelled("RETENTIONTIME") {
            warnings.add("a retention time that states no unit is taken to be in minutes");
        }
        Some(time / unit.unwrap_or(1.0))
    }

    fn mobility(&self, title: &str) -> Option<Param> {
        let term =
            |(accession, name, _): (&str, &str, _), value| Param::term(accession, name, Some(ParamValue::Float(value)));
        let [inverse, drift, faims] = MOBILITIES;
        let of_inverse = self.find(inverse.2, values::inverse_mobility).or_else(|| values::mobility_in_title(title));
        of_inverse
            .map(|value| term(inverse, value))
            .or_else(|| Some(term(drift, self.find(drift.2, decimal).filter(|&time| time > 0.0)?)))
            .or_else(|| Some(term(faims, self.find(faims.2, decimal).filter(|&volts| volts != 0.0)?)))
    }

    /// The precursor, and the polarity that the sign of its charge shows.
    fn take_precursor(&mut self, defaults: &Self, warnings: &mut Warnings) -> (Option<Precursor>, Option<i8>) {
        let stated = self.take("PEPMASS", values::pepmass).or_else(|| self.take("PRECURSORMZ", values::pepmass));
        if stated.is_none() && self.find(&["PEPMASS"], |text| (!is_missing(text)).then_some(())).is_some() {
            warnings.add("a PEPMASS that is no number is kept only among the parameters");
        }
        let mut charges = match stated.and_then(|stated| stated.charge) {
            Some(charge) => vec![charge],
            None => {
                let own = self.find(&["PRECURSORCHARGE"], Charge::parse_list).filter(|_| !self.has("CHARGE"));
                own.or_else(|| self.take_or_inherit("CHARGE", defaults, Charge::parse_list)).unwrap_or_default()
            }
        };
        if charges.is_empty() {
            self.warn_of_unread(&["CHARGE"], "charge", warnings);
        }
        let first_sign = charges.first().and_then(|first| first.sign);
        let polarity = first_sign.filter(|&sign| charges.iter().all(|charge| charge.sign == Some(sign)));
        charges.retain(|charge| charge.size > 0);
        let mut ion = SelectedIon {
            selected_ion_mz: stated.map(|stated| stated.mz),
            intensity: stated.and_then(|stated| stated.intensity),
            ..SelectedIon::default()
        };
        if let [charge] = charges[..] {
            ion.charge_state = Some(charge.size);
        } else {
            let possible = |charge: &Charge| {
                Param::term(POSSIBLE_CHARGE, "possible charge state", Some(ParamValue::Integer(charge.size.into())))
            };
            ion.parameters = charges.iter().map(possible).collect();
        }
        let plain = self.take("COLLISIONENERGY", |text| values::energy(text).filter(|_| text.parse::<f64>().is_ok()));
        let activation = Vec::from_iter(plain.or_else(|| self.find(&["COLLISIONENERGY", "CE"], values::energy)));
        let is_known = stated.is_some() || !charges.is_empty() || !activation.is_empty();
        (is_known.then(|| Precursor { selected_ions: vec![ion], activation, ..Precursor::default() }), polarity)
    }

    /// Programs write a positive charge whatever the mode, so that counts last.
    fn take_polarity(&mut self, defaults: &Self, of_charge: Option<i8>) -> Option<i8> {
        let of_adduct = |text: &str| Adduct::charge_of(text).map(|charge| charge.signum() as i8);
        self.take_or_inherit("IONMODE", defaults, values::ion_mode)
            .or_else(|| self.find(&["POLARITY", "IONIZATIONMODE", "IONPOLARITY"], values::ion_mode))
            .or(of_charge.filter(|&sign| sign < 0))
            .or_else(|| self.find(&["PRECURSORTYPE", "ADDUCT", "ION"], of_adduct))
            .or(of_charge)
    }
}
