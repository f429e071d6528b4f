//! Molecular formulas, with their isotopes and charge.

use super::charge::parse_charge;
use super::composition::{Atom, Composition};
use super::number::{as_typed, take, take_count, take_times, take_while};
use crate::base::error::{Result, bad_usage};

/// Skyline's marks for heavy isotopes.
const PRIMED: [(&str, char, u32); 12] = [
    ("H", '\'', 2),
    ("H", '"', 3),
    ("C", '\'', 13),
    ("C", '"', 14),
    ("N", '\'', 15),
    ("O", '\'', 18),
    ("O", '"', 17),
    ("P", '\'', 32),
    ("S", '\'', 34),
    ("S", '"', 33),
    ("Cl", '\'', 37),
    ("Br", '\'', 81),
];

const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

/// The mass of a formula that has no charge.
pub(crate) fn formula_mass(text: &str) -> Result<f64> {
    Ok(parse_atoms(&as_typed(text))?.mass())
}

/// The atoms of one of our own tables' formulas, which a test reads all of.
pub(super) fn known_atoms(gained: &str, lost: &str) -> Composition {
    let mut change = Composition::default();
    for (formula, sign) in [(gained, 1.0), (lost, -1.0)] {
        if !formula.is_empty() {
            change.add(&parse_atoms(formula).unwrap_or_else(|_| Composition::of_mass(f64::NAN)), sign);
        }
    }
    change
}

/// Reads `C7H16NO2+`, `C6H5O7-3`, `[C6H5O7]3-` and `C6H5O7 3-`, beside formulas that have no charge.
pub(super) fn parse_charged(text: &str) -> Result<(Composition, i64)> {
    let Some(sign_at) = text.find(['+', '-']) else { return Ok((parse_atoms(text)?, 0)) };
    let before_digits = text[..sign_at].trim_end_matches(|c: char| c.is_ascii_digit());
    let is_enclosed = before_digits.starts_with(['[', '(']) && closing(before_digits) == Some(before_digits.len() - 1);
    let has_size_before = is_enclosed || before_digits.ends_with([' ', '^']);
    let (atoms, charge) = text.split_at(if has_size_before { before_digits.len() } else { sign_at });
    let is_one_element = before_digits.chars().skip(1).all(|c| c.is_ascii_lowercase());
    if is_one_element && atoms.len() > before_digits.len() && charge.len() == 1 {
        bad_usage!(
            "the number may be a count or a charge; write [{before_digits}]{} or [{atoms}]{charge}",
            &text[before_digits.len()..]
        );
    }
    Ok((parse_atoms(atoms.trim_end_matches([' ', '^']))?, parse_charge(charge)?.unwrap_or(0)))
}

/// Where the bracket that `text` begins with is closed.
pub(super) fn closing(text: &str) -> Option<usize> {
    let open = text.chars().next()?;
    let close = [('(', ')'), ('[', ']'), ('{', '}'), ('<', '>')].into_iter().find(|pair| pair.0 == open)?.1;
    let mut depth = 0_usize;
    text.char_indices().find_map(|(at, c)| {
        depth = depth + usize::from(c == open) - usize::from(c == close);
        (depth == 0).then_some(at)
    })
}

pub(super) fn parse_atoms(text: &str) -> Result<Composition> {
    let mut rest = text.trim();
    if rest.is_empty() {
        bad_usage!("the formula is empty");
    }
    let mut outer: Vec<(Composition, char)> = Vec::new();
    let mut atoms = Composition::default();
    while let Some(next) = rest.chars().next() {
        if let Some((atom, count)) = take_isotope(&mut rest)? {
            atoms.add_atoms(atom, count * take_times(&mut rest)?);
        } else if next == '(' || next == '[' {
            outer.push((std::mem::take(&mut atoms), if next == '(' { ')' } else { ']' }));
            rest = &rest[1..];
        } else if let Some((before, _)) = outer.pop_if(|(_, close)| *close == next) {
            rest = &rest[1..];
            let group = std::mem::replace(&mut atoms, before);
            atoms.add(&group, take_times(&mut rest)?);
        } else if matches!(next, '.' | '·' | '•') {
            bad_usage!("it is a salt or a mixture; give the part that is the ion");
        } else {
            let atom = take_atom(&mut rest, None)?;
            atoms.add_atoms(atom, take_times(&mut rest)?);
        }
        rest = rest.trim_start();
    }
    if !outer.is_empty() {
        bad_usage!("a parenthesis is not closed");
    }
    if !(atoms.mass() > 0.0 && atoms.mass().is_finite()) {
        bad_usage!("it has no atoms, or too many");
    }
    Ok(atoms)
}

/// Takes a capital and the small letters after it.
pub(super) fn take_symbol<'a>(text: &mut &'a str) -> Result<&'a str> {
    if !text.starts_with(|c: char| c.is_ascii_uppercase()) {
        bad_usage!("an element is expected at '{text:.20}'");
    }
    let symbol;
    (symbol, *text) = text.split_at(1 + take_while(&mut &text[1..], |c| c.is_ascii_lowercase()).len());
    Ok(symbol)
}

pub(super) fn take_atom(text: &mut &str, isotope: Option<u32>) -> Result<Atom> {
    let symbol = take_symbol(text)?;
    let primed = PRIMED.iter().find(|(own, mark, _)| isotope.is_none() && *own == symbol && text.starts_with(*mark));
    if let Some(&(.., number)) = primed {
        *text = &text[1..];
        return Atom::new(symbol, Some(number));
    }
    Atom::new(symbol, isotope)
}

/// Takes `[13C]`, `[13C6]`, `(13C)`, `[13]C`, `(13)C`, `^13C` or `¹³C`, and gives the count within the brackets too.
fn take_isotope(text: &mut &str) -> Result<Option<(Atom, f64)>> {
    let raised = take_while(text, |c| SUPERSCRIPTS.contains(&c));
    if !raised.is_empty() {
        let digit = |c| SUPERSCRIPTS.iter().position(|&known| known == c).unwrap_or(0) as u32;
        let number = raised.chars().fold(0_u32, |number, c| number.saturating_mul(10).saturating_add(digit(c)));
        return Ok(Some((take_atom(text, Some(number))?, 1.0)));
    }
    let opens = [("[", "]"), ("(", ")"), ("{", "}"), ("^", "")];
    let Some((open, close)) = opens.into_iter().find(|(open, _)| text.starts_with(open)) else { return Ok(None) };
    let mut rest = &text[open.len()..];
    let Some(number) = take_count(&mut rest)? else { return Ok(None) };
    let is_closed = take(&mut rest, close);
    let atom = take_atom(&mut rest, Some(number))?;
    let count = if is_closed { 1.0 } else { take_times(&mut rest)? };
    if !is_closed && !take(&mut rest, close) {
        bad_usage!("brackets hold one isotope, as in [13C]");
    }
    *text = rest;
    Ok(Some((atom, count)))
}
