//! Writes one spectrum as a block of MGF.

use std::io::Write;

use super::fields::plain_key;
use super::record::MOBILITIES;
use super::{BEGIN, END};
use crate::archive::{COLLISION_ENERGY, INTENSITY};
use crate::base::error::Result;
use crate::format::record::Param;
use crate::format::term_record::TermRecord;
use crate::format::terms::{PEAK_INTENSITY, POSSIBLE_CHARGE, TITLE};

/// The keys that are written from what the archive knows, without their underscores.
const OWN_KEYS: [&str; 8] =
    ["TITLE", "PEPMASS", "CHARGE", "RTINSECONDS", "SCANS", "MSLEVEL", "IONMODE", "COLLISIONENERGY"];

/// For each of [`MOBILITIES`]. The first is Mascot's.
const MOBILITY_KEYS: [&str; 3] = ["ION_MOBILITY", "DRIFT_TIME", "FAIMS_CV"];

/// Text that cannot end its line.
fn in_one_line(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() || matches!(letter, '\u{2028}' | '\u{2029}'), " ")
}

fn find<'a>(terms: &'a [Param], accession: &'a str) -> impl Iterator<Item = &'a Param> {
    terms.iter().filter(move |term| term.is(accession))
}

/// `record` has a title among its terms.
pub(crate) fn write_mgf(record: &TermRecord, out: &mut impl Write) -> Result {
    let summary = &record.summary;
    let precursor = record.precursors.first();
    let ion = precursor.and_then(|precursor| precursor.selected_ions.first()).map_or(&[][..], Vec::as_slice);
    let intensity = find(ion, PEAK_INTENSITY).find_map(Param::number).filter(|&intensity| intensity > 0.0);
    let pepmass =
        summary.precursor_mz.map(|mz| intensity.map_or(mz.to_string(), |intensity| format!("{mz} {intensity}")));
    let possible = find(ion, POSSIBLE_CHARGE).filter_map(Param::number).map(|charge| charge as i32);
    let signed = |charge: i32| {
        format!("{}{}", charge.unsigned_abs(), if charge < 0 || summary.polarity == Some(-1) { '-' } else { '+' })
    };
    let charges: Vec<String> =
        summary.charge.map_or_else(|| possible.map(signed).collect(), |charge| vec![signed(charge)]);
    let values = [
        find(&record.terms, TITLE).find_map(Param::text),
        pepmass,
        (!charges.is_empty()).then(|| charges.join(" and ")),
        // Rounding undoes what the way through minutes has added.
        summary.time.map(|minutes| ((minutes * 60e9).round() / 1e9).to_string()),
        Some(summary.scan_number.to_string()),
        summary.ms_level.filter(|&level| level != 2).map(|level| level.to_string()),
        summary.polarity.map(|sign| if sign < 0 { "negative" } else { "positive" }.to_owned()),
        precursor.and_then(|precursor| find(&precursor.activation, COLLISION_ENERGY).find_map(Param::text)),
    ];
    writeln!(out, "{BEGIN}")?;
    for (key, value) in OWN_KEYS.iter().zip(values) {
        if let Some(value) = value {
            writeln!(out, "{key}={}", in_one_line(&value))?;
        }
    }
    let users = || record.terms.iter().filter(|term| is_users_key(term));
    for ((accession, ..), key) in MOBILITIES.into_iter().zip(MOBILITY_KEYS) {
        let lists = [ion].into_iter().chain(record.scans.iter().map(|scan| &scan.terms[..])).chain([&record.terms[..]]);
        let value = lists.flat_map(|terms| find(terms, accession)).find_map(Param::number);
        if let Some(value) = value.filter(|_| users().all(|term| plain_key(&term.name) != plain_key(key))) {
            writeln!(out, "{key}={value}")?;
        }
    }
    for term in users() {
        writeln!(out, "{}={}", term.name, in_one_line(&term.text().unwrap_or_default()))?;
    }
    let mz = record.arrays.first().map_or(&[][..], |axis| &axis.values);
    let intensities =
        record.arrays.iter().find(|array| array.accession == INTENSITY).map_or(&[][..], |array| &array.values);
    for (at, mz) in mz.iter().enumerate() {
        writeln!(out, "{mz} {}", intensities.get(at).filter(|intensity| intensity.is_finite()).unwrap_or(&0.0))?;
    }
    Ok(writeln!(out, "{END}\n")?)
}

/// Whether a term is a field such as `SMILES`, as libraries in MGF have them.
fn is_users_key(term: &Param) -> bool {
    let is_word = term.name.starts_with(|first: char| first.is_ascii_alphabetic())
        && term.name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    let plain = plain_key(&term.name);
    term.accession.is_none() && term.value.is_some() && is_word && !OWN_KEYS.contains(&plain.as_str())
}
