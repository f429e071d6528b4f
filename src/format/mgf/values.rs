//! The values of MGF and MSP fields, as each program writes them.

use crate::archive::COLLISION_ENERGY;
use crate::format::decimal;
use crate::format::record::{Param, ParamValue};
use crate::format::terms::INVERSE_MOBILITIES;

const MOST_CHARGES: usize = 1000;

/// The number that `text` begins with, and the rest in lower case, without spaces and brackets.
fn number_and_unit(text: &str) -> Option<(f64, String)> {
    let end = text.find(|c: char| !(c.is_ascii_digit() || ".,+-".contains(c))).unwrap_or(text.len());
    let unit = text[end..].to_lowercase().replace([' ', '\t', '(', ')', '[', ']'], "");
    decimal(text).map(|number| (number, String::new())).or_else(|| Some((decimal(&text[..end])?, unit)))
}

/// A charge such as `2+`, `-1`, `3` or `-1-`.
#[derive(Clone, Copy)]
pub(super) struct Charge {
    /// 0 if it is not known.
    pub(super) size: i32,
    pub(super) sign: Option<i8>,
}

impl Charge {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let digits = text.trim_matches(['+', '-']);
        let sign = match (text.len() - digits.len(), text.contains('-')) {
            (0, _) => None,
            // A program that adds a plus to every charge writes `-1+`.
            (1 | 2, is_negative) => Some(if is_negative { -1 } else { 1 }),
            _ => return None,
        };
        let size = digits.strip_suffix(".0").unwrap_or(digits).parse::<u16>().ok()?.into();
        // `0+` is what a program writes that knows nothing, but `-0` is meant.
        Some(Self { size, sign: sign.filter(|&sign| size > 0 || sign < 0) })
    }

    /// Such as `2+ and 3+`, or `1,2,3`. A longer list than any program writes stays among the parameters as it is.
    pub(super) fn parse_list(text: &str) -> Option<Vec<Self>> {
        let is_charge =
            |word: &&str| !word.is_empty() && !["and", "or"].iter().any(|own| own.eq_ignore_ascii_case(word));
        let charges: Vec<Self> =
            text.split([' ', ',', '\t']).filter(is_charge).map(Self::parse).collect::<Option<_>>()?;
        (charges.len() <= MOST_CHARGES).then_some(charges)
    }
}

/// What a `PEPMASS` line holds.
#[derive(Clone, Copy)]
pub(super) struct Pepmass {
    pub(super) mz: f64,
    pub(super) intensity: Option<f64>,
    pub(super) charge: Option<Charge>,
}

pub(super) fn pepmass(text: &str) -> Option<Pepmass> {
    // Beside a decimal point, a comma parts two numbers.
    let has_points = text.contains('.');
    let mut words = text.split(|c: char| c.is_whitespace() || (has_points && c == ',')).filter(|word| !word.is_empty());
    let mz = decimal(words.next()?)?;
    let intensity = words.next().and_then(decimal);
    Some(Pepmass { mz, intensity, charge: words.next().and_then(Charge::parse).filter(|charge| charge.size > 0) })
}

/// The first of `90.5-92.1` or `90.5,92.1`.
pub(super) fn first_of_several(text: &str) -> Option<f64> {
    let is_list = text.contains('.') || text.matches(',').count() > 1 && !text.contains('-');
    decimal(text.split(|c| c == '-' || (is_list && c == ',')).next()?)
}

/// A time, and how many of its unit make a minute if it states one. Programs write -1 for none.
pub(super) fn time(text: &str) -> Option<(f64, Option<f64>)> {
    let (time, unit) = number_and_unit(text).filter(|(time, _)| *time >= 0.0)?;
    match unit.trim_end_matches('.') {
        "" => Some((time, None)),
        "m" | "min" | "mins" | "minute" | "minutes" => Some((time, Some(1.0))),
        "s" | "sec" | "secs" | "second" | "seconds" => Some((time, Some(60.0))),
        _ => None,
    }
}

/// `2`, `MS2`, `MS/MS` or `MS`.
pub(super) fn level(text: &str) -> Option<u8> {
    match text.to_ascii_uppercase().as_str() {
        "MS" => Some(1),
        "MS/MS" | "MSMS" => Some(2),
        other => other.trim_start_matches("MS").trim_end_matches(".0").trim().parse().ok().filter(|&level| level > 0),
    }
}

pub(super) fn ion_mode(text: &str) -> Option<i8> {
    match text.to_ascii_lowercase().trim_start_matches("esi").trim() {
        "positive" | "pos" | "p" | "+" | "1" | "+1" => Some(1),
        "negative" | "neg" | "n" | "-" | "-1" => Some(-1),
        _ => None,
    }
}

/// The first number of `412`, `412-415` or `412,413`.
pub(super) fn scan(text: &str) -> Option<u64> {
    text.split([',', '-', ' ']).next()?.trim_end_matches(".0").parse().ok()
}

/// The scan that a title names, as `scan=412` or as msconvert's and TPP's `run.412.412.2`.
pub(super) fn scan_in_title(title: &str) -> Option<u64> {
    let digits = |text: &str| text[..text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len())].parse().ok();
    let of_name = || match title.split(" File:").next()?.rsplitn(4, '.').collect::<Vec<_>>()[..] {
        [charge, last, first, _] if first == last && charge.len() < 3 && charge.bytes().all(|b| b.is_ascii_digit()) => {
            first.parse().ok()
        }
        _ => None,
    };
    title.split_once("scan=").and_then(|(_, after)| digits(after)).or_else(of_name)
}

/// One energy, such as `20`, `20 eV`, `35% (nominal)` or `NCE=35`. A ramp or a list is none.
pub(super) fn energy(text: &str) -> Option<Param> {
    let value = text.trim_start_matches(|c: char| c.is_ascii_alphabetic()).trim_start_matches([' ', '=', ':']);
    let name = text[..text.len() - value.len()].trim_end_matches([' ', '=', ':']).to_ascii_uppercase();
    let is_list =
        value.split_once(',').is_some_and(|(_, after)| after.bytes().take_while(u8::is_ascii_digit).count() > 1);
    let (energy, unit) =
        number_and_unit(value).filter(|_| !is_list && ["", "CE", "NCE", "HCD", "CID"].contains(&&*name))?;
    let term = Param::term(COLLISION_ENERGY, "collision energy", Some(ParamValue::Float(energy)));
    match unit.trim_end_matches("hcd").trim_end_matches("cid") {
        "%" | "%nominal" | "nominal" | "nce" | "%nce" => Some(term.with_unit("UO:0000187")),
        "" if name == "NCE" => Some(term.with_unit("UO:0000187")),
        "ev" | "v" => Some(term.with_unit("UO:0000266")),
        "" => Some(term),
        _ => None,
    }
}

/// A value that can be 1/K0. Bruker writes it after the precursor's m/z and intensity.
pub(super) fn inverse_mobility(text: &str) -> Option<f64> {
    decimal(text.split_whitespace().last()?).filter(|value| INVERSE_MOBILITIES.contains(value))
}

/// Bruker's titles hold `1/K0=0.913,`.
pub(super) fn mobility_in_title(title: &str) -> Option<f64> {
    let after = title.split_once("1/K0=")?.1;
    inverse_mobility(after.split(' ').next()?.trim_end_matches([',', ';']))
}
