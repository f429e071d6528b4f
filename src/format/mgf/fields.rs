//! The `KEY=value` lines of a spectrum, as the terms of a record.

use crate::archive::COLLISION_ENERGY;
use crate::error::{At, Result};
use crate::format::record::{Param, ParamValue, Precursor, Record, Scan, SelectedIon};
use crate::format::run_output::Warnings;
use crate::format::terms::{POSSIBLE_CHARGE, TITLE, spectrum_type_of_level};
use crate::limits;

/// The keys that count for all spectra when they stand outside any.
const INHERITED: [&str; 3] = ["CHARGE", "IONMODE", "MSLEVEL"];

const MOST_CHARGES: usize = 1000;

/// A charge such as `2+`, `-1` or `3`.
#[derive(Clone, Copy)]
pub(super) struct Charge {
    pub(super) size: i32,
    pub(super) sign: Option<i8>,
}

impl Charge {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let digits = text.trim_matches(['+', '-']);
        let sign = match text.len() - digits.len() {
            0 => None,
            1 => Some(if text.contains('-') { -1 } else { 1 }),
            _ => return None,
        };
        Some(Self { size: digits.parse::<u16>().ok()?.into(), sign })
    }

    /// Such as `2+ and 3+`, or `1,2,3`. A charge of 0 is unknown.
    fn parse_list(text: &str) -> Option<Vec<Self>> {
        let words = text.split([' ', ',', '\t']).filter(|word| !word.is_empty() && !word.eq_ignore_ascii_case("and"));
        let charges: Vec<Self> =
            words.map(|word| Self::parse(word.strip_suffix(".0").unwrap_or(word))).collect::<Option<_>>()?;
        // A longer list is no list of charges, and stays among the parameters as it is.
        (charges.len() <= MOST_CHARGES).then(|| charges.into_iter().filter(|charge| charge.size > 0).collect())
    }
}

/// Keys and their values, in their order.
#[derive(Default)]
pub(in crate::format) struct Fields {
    fields: Vec<(String, String)>,
    /// The latest value of each of the inherited keys.
    inherited: [Option<String>; 3],
    bytes: u64,
}

fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

/// `MS_LEVEL` and `mslevel` are one key.
fn is_key(written: &str, key: &str) -> bool {
    written.bytes().filter(|&letter| letter != b'_').map(|letter| letter.to_ascii_uppercase()).eq(key.bytes())
}

impl Fields {
    pub(in crate::format) fn add(&mut self, key: &str, value: &str) -> Result {
        self.bytes += (key.len() + value.len()) as u64;
        limits::SPECTRUM_TEXT.check(self.bytes)?;
        limits::PARAMETERS.check(self.fields.len() as u64)?;
        if let Some(at) = INHERITED.iter().position(|inherited| is_key(key.trim(), inherited)) {
            self.inherited[at] = Some(value.trim().to_owned());
        }
        self.fields.push((key.trim().to_owned(), value.trim().to_owned()));
        Ok(())
    }

    /// As [`add`](Self::add), outside any spectrum. What is inherited from here is read again for each.
    pub(super) fn add_default(&mut self, key: &str, value: &str) -> Result {
        if INHERITED.iter().any(|inherited| is_key(key.trim(), inherited)) {
            limits::SHARED_VALUE.check(value.trim().len() as u64).at(key.trim())?;
        }
        self.add(key, value)
    }

    /// Removes the first field of this key that `read` can read. The others end among the parameters.
    fn take<T>(&mut self, key: &str, read: impl Fn(&str) -> Option<T>) -> Option<T> {
        let (at, value) = self
            .fields
            .iter()
            .enumerate()
            .find_map(|(at, (own, text))| is_key(own, key).then(|| Some((at, read(text)?)))?)?;
        self.fields.remove(at);
        Some(value)
    }

    fn has(&self, key: &str) -> bool {
        self.fields.iter().any(|(own, text)| is_key(own, key) && ParamValue::parse(text).is_some())
    }

    /// As [`take`](Self::take), or from `defaults` if the spectrum does not have the key.
    fn take_or_inherit<T>(&mut self, key: &str, defaults: &Self, read: impl Fn(&str) -> Option<T>) -> Option<T> {
        if self.has(key) {
            return self.take(key, read);
        }
        read(defaults.inherited[INHERITED.iter().position(|known| *known == key)?].as_deref()?)
    }

    pub(super) fn into_parameters(self) -> Vec<Param> {
        self.fields
            .into_iter()
            .map(|(name, text)| Param { name, value: ParamValue::parse(&text), ..Param::default() })
            .collect()
    }

    /// The spectrum at `index`, without its peaks.
    pub(in crate::format) fn into_record(mut self, index: u64, defaults: &Self, warnings: &mut Warnings) -> Record {
        let level = self.take_or_inherit("MSLEVEL", defaults, level).unwrap_or(2);
        let mut record = Record { ms_level: Some(level), is_centroid: Some(true), ..Record::default() };
        record.parameters.push(spectrum_type_of_level(level));
        let mut take_text = |key: &str, accession: &str, name: &str| {
            let text = self.take(key, |text| (!text.is_empty()).then(|| text.to_owned()))?;
            record.parameters.push(Param::term(accession, name, Some(ParamValue::String(text.clone()))));
            Some(text)
        };
        take_text("TITLE", TITLE, "spectrum title");
        let scans = take_text("SCANS", "MS:1000797", "peak list scans").unwrap_or_default();
        record.id = match scans.split([',', '-', ' ']).next().and_then(|first| first.parse::<u64>().ok()) {
            Some(scan) => format!("index={index} scan={scan}"),
            None => format!("index={index}"),
        };
        record.time = self.take_time();
        record.scans.push(Scan {
            scan_start_time: record.time,
            instrument_configuration_id: Some(0),
            ..Scan::default()
        });
        let (precursor, polarity) = self.take_precursor(defaults);
        record.precursors.extend(precursor);
        // Programs write a positive charge whatever the mode.
        record.polarity = self.take_or_inherit("IONMODE", defaults, ion_mode).or(polarity);
        for key in ["PEPMASS", "RTINSECONDS"] {
            let is_missed = if key == "PEPMASS" {
                record.precursors.iter().all(|precursor| precursor.selected_ions[0].selected_ion_mz.is_none())
            } else {
                record.time.is_none()
            };
            if is_missed && self.has(key) {
                warnings.add(format!("a {key} that is no number is kept only among the parameters"));
            }
        }
        record.parameters.extend(self.into_parameters());
        record
    }

    /// In minutes. A range or a list gives its first time, and stays among the parameters.
    fn take_time(&mut self) -> Option<f64> {
        let first_of_several = |(key, text): &(String, String)| {
            if is_key(key, "RTINSECONDS") {
                number(text.split([',', '-']).next()?).filter(|_| !is_decimal_comma(text))
            } else {
                None
            }
        };
        let seconds = self.take("RTINSECONDS", number).or_else(|| self.fields.iter().find_map(first_of_several));
        seconds.map(|seconds| seconds / 60.0).or_else(|| self.take("RTINMINUTES", number))
    }

    /// The precursor, and the polarity that the sign of its charge shows.
    fn take_precursor(&mut self, defaults: &Self) -> (Option<Precursor>, Option<i8>) {
        let stated = self.take("PEPMASS", pepmass).or_else(|| self.take("PRECURSORMZ", pepmass));
        let charges = match stated.and_then(|stated| stated.charge) {
            Some(charge) => vec![charge],
            None => self.take_or_inherit("CHARGE", defaults, Charge::parse_list).unwrap_or_default(),
        };
        let polarity = charges
            .first()
            .and_then(|first| first.sign)
            .filter(|&sign| charges.iter().all(|charge| charge.sign == Some(sign)));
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
        let energy = self.take("COLLISIONENERGY", number);
        let activation = Vec::from_iter(
            energy.map(|energy| Param::term(COLLISION_ENERGY, "collision energy", Some(ParamValue::Float(energy)))),
        );
        let is_known = stated.is_some() || !charges.is_empty() || energy.is_some();
        (is_known.then(|| Precursor { selected_ions: vec![ion], activation, ..Precursor::default() }), polarity)
    }
}

/// What a `PEPMASS` line holds.
#[derive(Clone, Copy)]
struct Pepmass {
    mz: f64,
    intensity: Option<f64>,
    charge: Option<Charge>,
}

fn pepmass(text: &str) -> Option<Pepmass> {
    let mut words = text.split_whitespace();
    let mz = number(words.next()?)?;
    let intensity = words.next().and_then(number);
    Some(Pepmass { mz, intensity, charge: words.next().and_then(Charge::parse).filter(|charge| charge.size > 0) })
}

/// `90,5` may be one time or two.
fn is_decimal_comma(text: &str) -> bool {
    text.contains(',') && !text.contains('.')
}

/// `2`, or `MS2`.
fn level(text: &str) -> Option<u8> {
    text.trim_start_matches(['M', 'S', 'm', 's']).parse().ok().filter(|&level| level > 0)
}

fn ion_mode(text: &str) -> Option<i8> {
    match text.to_ascii_lowercase().as_str() {
        "positive" | "pos" | "p" | "+" => Some(1),
        "negative" | "neg" | "n" | "-" => Some(-1),
        _ => None,
    }
}
