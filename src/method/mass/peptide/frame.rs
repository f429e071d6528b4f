//! What stands around a sequence: its charge, the residues that flank it in its protein, and underscores.

use super::vocabulary;
use crate::base::error::{Result, bad_usage};
use crate::method::mass::charge::parse_charge;
use crate::method::mass::composition::{Atom, Composition};
use crate::method::mass::formula::parse_atoms;
use crate::method::mass::number::{take, take_times};

/// The charge that a peptide states.
#[derive(Debug, Clone, Default)]
pub(super) struct StatedCharge {
    pub(super) value: i64,
    /// What its carriers have beyond as many protons.
    pub(super) beyond_protons: Composition,
}

/// The sequence in `text`, and the charge after it.
pub(super) fn unframe(text: &str) -> Result<(&str, Option<StatedCharge>)> {
    let (sequence, charge) = split_charge(text)?;
    Ok((without_flanks(sequence).trim_matches('_'), charge))
}

/// Takes ProForma's `/2`, Skyline's `++`, DIA-NN's `2` or Spectronaut's `_.2`.
fn split_charge(text: &str) -> Result<(&str, Option<StatedCharge>)> {
    let of_protons = |value: i64| Some(StatedCharge { value, ..StatedCharge::default() });
    let mut depth = 0_i64;
    let slash = text.char_indices().filter(|&(_, c)| {
        depth += i64::from("[({".contains(c)) - i64::from("])}".contains(c));
        depth == 0 && c == '/'
    });
    if let Some((at, _)) = slash.last().filter(|&(at, _)| !text[..at].ends_with('/')) {
        return Ok((&text[..at], Some(pro_forma_charge(&text[at + 1..])?)));
    }
    let before_signs = text.trim_end_matches('+');
    if before_signs.len() < text.len() && !before_signs.ends_with(|c: char| c.is_ascii_digit()) {
        return Ok((before_signs, parse_charge(&text[before_signs.len()..])?.and_then(of_protons)));
    }
    let before_digit = text.strip_suffix(|c: char| ('1'..='9').contains(&c)).unwrap_or_default();
    let sequence = before_digit.strip_suffix("_.").unwrap_or(before_digit);
    if sequence.ends_with(|c: char| c.is_ascii_uppercase() || c == ')' || c == ']') {
        return Ok((sequence, text[before_digit.len()..].parse().ok().and_then(of_protons)));
    }
    Ok((text, None))
}

/// Reads `2`, `2[+2Na+]` and `[Na:z+1^2]`.
fn pro_forma_charge(text: &str) -> Result<StatedCharge> {
    let (number, carriers) = text.split_at(text.find('[').unwrap_or(text.len()));
    let mut charge = StatedCharge::default();
    let inside = carriers.strip_prefix('[').and_then(|carriers| carriers.strip_suffix(']'));
    for carrier in inside.iter().flat_map(|inside| inside.split(',')) {
        let (beyond_protons, size, count) = read_carrier(carrier.trim())?;
        charge.beyond_protons.add(&beyond_protons, count);
        charge.value = charge.value.saturating_add(size.saturating_mul(count as i64));
    }
    match (number.parse::<i16>(), inside) {
        (Ok(value), None) if carriers.is_empty() => charge.value = value.into(),
        (Ok(value), Some(_)) if i64::from(value) == charge.value => {}
        (Err(_), Some(_)) if number.is_empty() => {}
        _ => bad_usage!("'/{text:.40}' is no charge, or not that of its carriers"),
    }
    Ok(charge)
}

/// What one carrier has beyond protons of its charge, that charge, and how many there are.
fn read_carrier(mut text: &str) -> Result<(Composition, i64, f64)> {
    if let Some((_, charge)) = text.split_once(":z") {
        let (size, mut count) = charge.split_once('^').unwrap_or((charge, ""));
        let formula = format!("Formula:{}", text.split('^').next().unwrap_or_default());
        let (Ok(size), Some(atoms)) = (size.parse(), vocabulary::prefixed(&formula)?) else {
            bad_usage!("'{text:.40}' is no carrier of a charge");
        };
        return Ok((atoms, size, take_times(&mut count)?));
    }
    let sign = if take(&mut text, "-") { -1.0 } else { 1.0 };
    take(&mut text, "+");
    let count = sign * take_times(&mut text)?;
    let (formula, size) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
    let Some(size) = parse_charge(size)? else { bad_usage!("the carrier '{text:.40}' has no charge") };
    let mut atoms = if formula == "e" { Composition::default() } else { parse_atoms(formula)? };
    atoms.add_atoms(Atom::HYDROGEN, -size as f64);
    Ok((atoms, size, count))
}

/// `PEPTIDEK` of `K.PEPTIDEK.A`, `-.PEPTIDEK.-` or `[KR].PEPTIDEK.[A]`.
fn without_flanks(text: &str) -> &str {
    let is_letter = |c: char| c.is_ascii_uppercase() || "-_*".contains(c);
    let is_flank = |flank: &str| match flank.strip_prefix('[').and_then(|flank| flank.strip_suffix(']')) {
        Some(letters) => letters.chars().all(is_letter),
        None => flank.len() <= 1 && flank.chars().all(is_letter),
    };
    let parts = text.split_once('.').and_then(|(before, rest)| Some((before, rest.rsplit_once('.')?)));
    match parts {
        Some((before, (sequence, after))) if is_flank(before) && is_flank(after) => sequence,
        _ => text,
    }
}
