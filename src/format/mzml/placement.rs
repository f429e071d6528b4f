//! Puts the terms of a record where an archive has them, wherever a writer has put them.
//!
//! A term that is found elsewhere than usual is copied, and so stays where it was too.

use crate::archive::{COLLISION_ENERGY, MILLISECOND, MINUTE};
use crate::format::record::{IsolationWindow, Param, Record, Scan, ScanWindow, SelectedIon, take_number};
use crate::format::run_output::Warnings;
use crate::format::terms::{
    CENTROID, FILTER_STRING, INJECTION_TIME, ION_MOBILITY_VALUES, MS_LEVEL, MS1_SPECTRUM, NEGATIVE, PEAK_INTENSITY,
    POSITIONS, POSITIVE, PRESET_SCAN, PROFILE, SCAN_START_TIME,
};

/// What sums up a spectrum: the accessions, and the names under which OpenMS has written them as user parameters.
const SUMMARIES: [(&str, &str); 5] = [
    ("MS:1000528", "lowest observed m/z"),
    ("MS:1000527", "highest observed m/z"),
    ("MS:1000504", "base peak m/z"),
    ("MS:1000505", "base peak intensity"),
    ("MS:1000285", "total ion current"),
];
const MZ: &str = "MS:1000040";

/// Fills the fields of `record` from its terms and those of its scans.
pub(super) fn interpret(record: &mut Record, is_spectrum: bool, warnings: &mut Warnings) {
    let level = take_field(record, level_of);
    let is_survey = all_terms(record).any(|term| term.is(MS1_SPECTRUM));
    record.ms_level = level.filter(|&level| level > 0).or(is_survey.then_some(1));
    if level.is_none() && all_terms(record).any(|term| term.is(MS_LEVEL) && term.value.is_some()) {
        warnings.add("an MS level that is no number from 0 to 255 is kept only among the parameters");
    }
    record.polarity = take_field(record, polarity_of);
    record.is_centroid = take_field(record, |term| (term.is(CENTROID) || term.is(PROFILE)).then(|| term.is(CENTROID)));
    if is_spectrum {
        share_with_first_scan(record);
        recognize_summaries(record);
    }
    for scan in record.scans.iter_mut().filter(|_| is_spectrum) {
        scan.scan_start_time = take_time(&mut scan.parameters, SCAN_START_TIME, MINUTE, warnings);
        scan.ion_injection_time = take_time(&mut scan.parameters, INJECTION_TIME, MILLISECOND, warnings);
    }
    record.time = record.scans.iter().find_map(|scan| scan.scan_start_time);
    share_collision_energy(record);
}

fn all_terms(record: &Record) -> impl Iterator<Item = &Param> {
    record.parameters.iter().chain(record.scans.iter().flat_map(|scan| &scan.parameters))
}

/// The first value that `read` finds. Terms of the record that say the same are taken from it.
fn take_field<T: PartialEq + Copy>(record: &mut Record, read: impl Fn(&Param) -> Option<T>) -> Option<T> {
    let value = all_terms(record).find_map(&read)?;
    record.parameters.retain(|term| read(term) != Some(value));
    Some(value)
}

fn level_of(term: &Param) -> Option<u8> {
    let level = if term.is(MS_LEVEL) { term.number()? } else { return None };
    (f64::from(level as u8) == level).then_some(level as u8)
}

fn polarity_of(term: &Param) -> Option<i8> {
    match term.accession.as_deref()? {
        POSITIVE | "MS:1000077" => Some(1),
        NEGATIVE | "MS:1000076" => Some(-1),
        "MS:1000465" | "MS:1000037" => match term.text()?.trim().to_ascii_lowercase().as_str() {
            "1" | "+" | "positive" => Some(1),
            "-1" | "-" | "negative" => Some(-1),
            _ => None,
        },
        _ => None,
    }
}

fn has_value(terms: &[Param], wanted: &Param) -> bool {
    terms.iter().any(|term| term.accession == wanted.accession && term.value.is_some())
}

/// Gives the first scan the terms of a scan that the spectrum has, and the spectrum the summaries of a lone scan.
fn share_with_first_scan(record: &mut Record) {
    let is_any =
        |term: &Param, accessions: &[&str]| term.value.is_some() && accessions.iter().any(|known| term.is(known));
    for term in &record.parameters {
        let of_scan =
            [&[SCAN_START_TIME, INJECTION_TIME, FILTER_STRING, PRESET_SCAN][..], &POSITIONS, &ION_MOBILITY_VALUES];
        if !of_scan.iter().any(|accessions| is_any(term, accessions)) {
            continue;
        }
        if record.scans.is_empty() {
            record.scans.push(Scan::default());
        }
        if !has_value(&record.scans[0].parameters, term) {
            record.scans[0].parameters.push(term.clone());
        }
    }
    if let [scan] = &record.scans[..] {
        for term in scan.parameters.iter().filter(|term| is_any(term, &SUMMARIES.map(|(accession, _)| accession))) {
            if !has_value(&record.parameters, term) {
                record.parameters.push(term.clone());
            }
        }
    }
}

fn recognize_summaries(record: &mut Record) {
    for (accession, name) in SUMMARIES {
        let is_user_form = |term: &Param| term.accession.is_none() && term.name == name && term.number().is_some();
        if let Some(at) = record.parameters.iter().position(is_user_form)
            && !record.parameters.iter().any(|term| term.is(accession))
        {
            record.parameters[at].accession = Some(accession.to_owned());
        }
    }
}

fn share_collision_energy(record: &mut Record) {
    let is_energy = |term: &&Param| term.is(COLLISION_ENERGY) && term.number().is_some();
    let of_record = all_terms(record).find(is_energy).cloned();
    for (at, precursor) in record.precursors.iter_mut().enumerate() {
        if precursor.activation.iter().any(|term| is_energy(&term)) {
            continue;
        }
        let mut beside = precursor
            .selected_ions
            .iter()
            .flat_map(|ion| &ion.parameters)
            .chain(&precursor.isolation_window.parameters);
        let found = beside.find(is_energy).or(if at == 0 { of_record.as_ref() } else { None });
        precursor.activation.extend(found.cloned());
    }
}

fn take_time(parameters: &mut Vec<Param>, accession: &str, unit: &str, warnings: &mut Warnings) -> Option<f64> {
    let at = parameters.iter().position(|term| term.is(accession) && term.value.is_some())?;
    let Some(time) = parameters[at].time_in(unit) else {
        warnings.add(format!(
            "a {:.60} that is no number in a unit of time is kept only among the parameters",
            parameters[at].name
        ));
        return None;
    };
    parameters.remove(at);
    Some(time)
}

pub(super) fn scan_window(mut parameters: Vec<Param>) -> ScanWindow {
    ScanWindow {
        scan_window_lower_limit: take_number(&mut parameters, "MS:1000501"),
        scan_window_upper_limit: take_number(&mut parameters, "MS:1000500"),
        parameters,
    }
}

pub(super) fn selected_ion(mut parameters: Vec<Param>) -> SelectedIon {
    let selected_ion_mz = take_number(&mut parameters, "MS:1000744").or_else(|| take_number(&mut parameters, MZ));
    let charge_of = |term: &Param| if term.is("MS:1000041") { whole_number(term) } else { None };
    let charge_state =
        parameters.iter().position(|term| charge_of(term).is_some()).and_then(|at| charge_of(&parameters.remove(at)));
    // The intensity is left to the writer, which keeps track of its unit.
    parameters.retain(|term| !term.is(PEAK_INTENSITY) || term.value.is_some());
    SelectedIon { selected_ion_mz, charge_state, intensity: None, parameters }
}

fn whole_number(term: &Param) -> Option<i32> {
    let number = term.number()?;
    (f64::from(number as i32) == number).then_some(number as i32)
}

pub(super) fn isolation_window(mut parameters: Vec<Param>) -> IsolationWindow {
    let mut take = |accession: &str| take_number(&mut parameters, accession);
    // Early files give the window by its limits, or by an m/z and a width.
    let lower = take("MS:1000794");
    let upper = take("MS:1000793");
    let target =
        take("MS:1000827").or_else(|| take(MZ)).or(lower.zip(upper).map(|(lower, upper)| (lower + upper) / 2.0));
    let distance = |limit: Option<f64>| Some((limit? - target?).abs());
    let mut offsets = [take("MS:1000828").or(distance(lower)), take("MS:1000829").or(distance(upper))];
    if offsets == [None; 2] {
        offsets = [take("MS:1000023").map(|width| width / 2.0); 2];
    }
    IsolationWindow {
        isolation_window_target_mz: target,
        isolation_window_lower_offset: offsets[0],
        isolation_window_upper_offset: offsets[1],
        parameters,
    }
}
