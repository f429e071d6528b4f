//! The attributes of an mzXML scan and of its precursors, as the terms of a record.

use super::header::{Header, add_contents, flag};
use crate::archive::{COLLISION_ENERGY, DISSOCIATION_METHOD};
use crate::format::record::{IsolationWindow, Param, ParamValue, Precursor, Record, Scan, ScanWindow, SelectedIon};
use crate::format::run_output::Warnings;
use crate::format::terms::{FAIMS_VOLTAGE, FILTER_STRING, POSSIBLE_CHARGE, spectrum_type_of_level};
use crate::format::xml::Element;

/// The attributes that summarize a spectrum, with their terms.
const SUMMARIES: [(&str, &str, &str); 5] = [
    ("lowMz", "MS:1000528", "lowest observed m/z"),
    ("highMz", "MS:1000527", "highest observed m/z"),
    ("basePeakMz", "MS:1000504", "base peak m/z"),
    ("basePeakIntensity", "MS:1000505", "base peak intensity"),
    ("totIonCurrent", "MS:1000285", "total ion current"),
];

pub(super) fn native_id(number: &str) -> String {
    format!("scan={}", number.trim())
}

/// Removes an attribute if `read` can read it. One that it cannot ends among the parameters.
fn take_as<T>(element: &mut Element, name: &str, read: impl Fn(&str) -> Option<T>) -> Option<T> {
    let value = read(element.get(name)?.trim())?;
    element.take(name);
    Some(value)
}

fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

fn take_term(element: &mut Element, attribute: &str, accession: &str, name: &str) -> Option<Param> {
    take_as(element, attribute, number).map(|value| Param::term(accession, name, Some(ParamValue::Float(value))))
}

/// Fills `record` from `element`. `parent` is the scan that it lies within.
pub(super) fn describe(
    record: &mut Record,
    mut element: Element,
    parent: Option<&str>,
    header: &Header,
    warnings: &mut Warnings,
) {
    record.ms_level = take_as(&mut element, "msLevel", |text| text.parse().ok()).filter(|&level| level > 0);
    record.is_centroid = take_as(&mut element, "centroided", flag).or(header.is_centroid);
    record.polarity = take_as(&mut element, "polarity", |text| match text {
        "+" => Some(Some(1)),
        "-" => Some(Some(-1)),
        "any" => Some(None),
        _ => None,
    })
    .flatten();
    record.time = take_as(&mut element, "retentionTime", minutes);
    if element.get("retentionTime").is_some_and(|text| ParamValue::parse(text).is_some()) {
        warnings.add("a retention time that is no duration is kept only among the parameters");
    }
    record.parameters.extend(spectrum_type(element.get("scanType"), record.ms_level));
    for (attribute, accession, name) in SUMMARIES {
        record.parameters.extend(take_term(&mut element, attribute, accession, name));
    }
    record.scans.push(scan(&mut element, record.time, header));
    record.precursors =
        element.take_children("precursorMz").into_iter().map(|stated| precursor(stated, parent)).collect();
    if let Some(energy) = take_term(&mut element, "collisionEnergy", COLLISION_ENERGY, "collision energy") {
        let terms = record.precursors.first_mut().map_or(&mut record.parameters, |first| &mut first.activation);
        terms.push(energy.with_unit("UO:0000266"));
    }
    add_contents(element, "", &mut record.parameters);
}

fn spectrum_type(scan_type: Option<&str>, level: Option<u8>) -> Option<Param> {
    match scan_type.map(str::to_ascii_uppercase).as_deref() {
        Some("SIM") => Some(Param::term("MS:1000582", "SIM spectrum", None)),
        Some("SRM" | "MRM") => Some(Param::term("MS:1000583", "SRM spectrum", None)),
        Some("CRM") => Some(Param::term("MS:1000581", "CRM spectrum", None)),
        _ => level.map(spectrum_type_of_level),
    }
}

fn scan(element: &mut Element, time: Option<f64>, header: &Header) -> Scan {
    let mut scan = Scan { scan_start_time: time, instrument_configuration_id: Some(0), ..Scan::default() };
    if element.get("msInstrumentID").is_some() {
        let number_of = |id: &str| header.instrument_ids.iter().position(|known| known.as_deref() == Some(id));
        scan.instrument_configuration_id = take_as(element, "msInstrumentID", number_of).map(|at| at as u32);
    }
    let lower = take_as(element, "startMz", number);
    let upper = take_as(element, "endMz", number);
    if lower.or(upper).is_some() {
        scan.scan_windows.push(ScanWindow {
            scan_window_lower_limit: lower,
            scan_window_upper_limit: upper,
            parameters: Vec::new(),
        });
    }
    let filter = element.take("filterLine");
    scan.parameters
        .extend(filter.map(|text| Param::term(FILTER_STRING, "filter string", Some(ParamValue::String(text)))));
    for name in ["compensationVoltage", "CompensationVoltage"] {
        scan.parameters.extend(take_term(element, name, FAIMS_VOLTAGE, "FAIMS compensation voltage"));
    }
    scan
}

fn precursor(mut element: Element, parent: Option<&str>) -> Precursor {
    let mz = number(&element.text);
    let mut ion = SelectedIon {
        selected_ion_mz: mz,
        charge_state: take_as(&mut element, "precursorCharge", |text| text.parse().ok()),
        intensity: take_as(&mut element, "precursorIntensity", number),
        parameters: Vec::new(),
    };
    if mz.is_none() && ParamValue::parse(&element.text).is_some() {
        ion.parameters.push(Param::user("precursorMz", &element.text));
    }
    for charge in element.take("possibleCharges").iter().flat_map(|charges| charges.split(',')) {
        ion.parameters.push(Param::term(POSSIBLE_CHARGE, "possible charge state", ParamValue::parse(charge)));
    }
    let half_width = take_as(&mut element, "windowWideness", number).map(|width| width / 2.0);
    let isolation_window = IsolationWindow {
        isolation_window_target_mz: half_width.and(mz),
        isolation_window_lower_offset: half_width,
        isolation_window_upper_offset: half_width,
        parameters: Vec::new(),
    };
    let spectrum_id = element.take("precursorScanNum").map(|number| native_id(&number)).or(parent.map(str::to_owned));
    let activation = element.take("activationMethod").map(|method| activation(&method)).unwrap_or_default();
    add_contents(element, "", &mut ion.parameters);
    Precursor { spectrum_id, isolation_window, selected_ions: vec![ion], activation }
}

fn activation(method: &str) -> Vec<Param> {
    const ETD: (&str, &str) = ("MS:1000598", "electron transfer dissociation");
    let terms: &[(&str, &str)] = match method.trim().to_ascii_uppercase().as_str() {
        "CID" => &[("MS:1000133", "collision-induced dissociation")],
        "HCD" => &[("MS:1000422", "beam-type collision-induced dissociation")],
        "ECD" => &[("MS:1000250", "electron capture dissociation")],
        "PQD" => &[("MS:1000599", "pulsed q dissociation")],
        "IRMPD" => &[("MS:1000262", "infrared multiphoton dissociation")],
        "ETD" => &[ETD],
        "ETD+SA" => &[ETD, ("MS:1002679", "supplemental collision-induced dissociation")],
        _ => return vec![Param::term(DISSOCIATION_METHOD, "dissociation method", ParamValue::parse(method))],
    };
    terms.iter().map(|(accession, name)| Param::term(accession, name, None)).collect()
}

/// An XML duration such as `PT1M33.5S`, in minutes. A bare number is seconds.
fn minutes(text: &str) -> Option<f64> {
    let (sign, duration) = text.strip_prefix('-').map_or((1.0, text), |rest| (-1.0, rest));
    let Some(mut rest) = duration.strip_prefix('P') else { return number(text).map(|seconds| seconds / 60.0) };
    let mut total = None;
    let mut is_time_of_day = false;
    while !rest.is_empty() {
        if let Some(after) = rest.strip_prefix('T') {
            is_time_of_day = true;
            rest = after;
        }
        let end = rest.find(['Y', 'D', 'H', 'M', 'S'])?;
        let count = number(&rest[..end])?;
        *total.get_or_insert(0.0) += match rest.as_bytes()[end] {
            b'S' => count / 60.0,
            b'M' if is_time_of_day => count,
            b'H' => count * 60.0,
            b'D' => count * 1440.0,
            _ if count == 0.0 => 0.0,
            _ => return None,
        };
        rest = &rest[end + 1..];
    }
    total.map(|total| sign * total)
}
