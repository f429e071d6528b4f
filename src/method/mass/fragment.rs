//! A peptide's backbone fragments.

use super::charge::{RADICAL, parse_charge, protonated_mz};
use super::composition::Composition;
use super::formula::{known_atoms, parse_atoms};
use super::number::{WrittenMass, as_typed, take, take_count, take_times, take_while};
use super::peptide::Peptide;
use crate::base::error::{At, Result, bad_usage};

/// For each series, whether it has the N terminus, and the formulas that it has gained and lost against the peptide
/// of the same residues. `z` is the radical z+1 that ETD and ECD give.
const SERIES: [(char, bool, &str, &str); 6] = [
    ('a', true, "", "CH2O2"),
    ('b', true, "", "H2O"),
    ('c', true, "NH", "O"),
    ('x', false, "CO", "H2"),
    ('y', false, "", ""),
    ('z', false, "", "NH2"),
];

/// The losses that a rounded mass stands for.
const LOSSES: [&str; 14] =
    ["NH3", "H2O", "CO", "N2H6", "H5NO", "H4O2", "CO2", "HCONH2", "HCOOH", "CH4OS", "HPO3", "H3PO4", "H5PO5", "H6P2O8"];

/// A fragment as it is written: `y5`, `b3-H2O`, `y5-18` or `y7++`.
#[derive(Debug, Clone)]
pub(crate) struct Ion {
    has_n_terminus: bool,
    residues: usize,
    /// What it has beyond the peptide of the same residues.
    change: Composition,
    /// Mascot's sign for a loss of ammonia, and MaxQuant's for a loss of phosphoric acid.
    has_asterisk: bool,
    /// The charge, if the text has one.
    pub(crate) charge: Option<i64>,
}

impl Ion {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        Self::read(&as_typed(text)).at(format_args!("the ion '{text:.40}'"))
    }

    /// The first ion of each series that `letters` such as `by` name, with its letter.
    pub(crate) fn series(letters: &str) -> Result<Vec<(char, Self)>> {
        let mut series: Vec<(char, Self)> = Vec::new();
        for letter in letters.to_ascii_lowercase().chars().filter(|letter| !matches!(letter, ',' | ' ')) {
            let Ok(first) = Self::read(&format!("{letter}1")) else {
                bad_usage!("'{letter}' is no series; give some of the letters a, b, c, x, y and z, as in 'by'");
            };
            if series.iter().all(|(known, _)| *known != letter) {
                series.push((letter, first));
            }
        }
        Ok(series)
    }

    fn read(text: &str) -> Result<Self> {
        let letter = text.chars().next().unwrap_or_default().to_ascii_lowercase();
        let Some(&(_, has_n_terminus, gained, lost)) = SERIES.iter().find(|series| series.0 == letter) else {
            bad_usage!("write it as a, b, c, x, y or z and a number, as in y5 or b3-H2O");
        };
        let text = if letter == 'z' { without_radical(text) } else { text.to_owned() };
        let mut rest = &text[1..];
        let Some(residues @ 1..) = take_count(&mut rest)? else {
            bad_usage!("it needs a number of residues, as in y5")
        };
        let change = known_atoms(gained, lost);
        let mut ion = Self { has_n_terminus, residues: residues as usize, change, has_asterisk: false, charge: None };
        // Programs put the charge before the losses or after them.
        while !rest.is_empty() {
            if !ion.take_change(&mut rest)? {
                let charge = take_charge(&mut rest)?;
                if ion.charge.replace(charge).is_some() {
                    bad_usage!("it has two charges");
                }
            }
            rest = rest.trim_start();
        }
        Ok(ion)
    }

    /// Takes a loss or a gain, if `text` begins with one.
    fn take_change(&mut self, text: &mut &str) -> Result<bool> {
        *text = text.trim_start();
        if take(text, "*") {
            self.has_asterisk = true;
            self.change.add(&known_atoms("NH3", ""), -1.0);
            return Ok(true);
        }
        if ["°", "º", "o"].iter().any(|sign| take(text, sign)) {
            self.change.add(&known_atoms("H2O", ""), -1.0);
            return Ok(true);
        }
        let Some(mut rest) = text.strip_prefix(['-', '+']).map(str::trim_start) else { return Ok(false) };
        let sign = if text.starts_with('-') { -1.0 } else { 1.0 };
        let mut term = take_while(&mut { rest }, |c| c.is_ascii_alphanumeric() || c == '.');
        if term.len() <= 1 && !term.starts_with(char::is_alphabetic) {
            return Ok(false);
        }
        // `y5-H2O2+` has lost water, and has two charges.
        let is_loss = |term: &&str| LOSSES.contains(term);
        if rest[term.len()..].starts_with('+') {
            term = term.strip_suffix(|c: char| c.is_ascii_digit()).filter(is_loss).unwrap_or(term);
        }
        rest = &rest[term.len()..];
        match WrittenMass::parse(term) {
            Some(mass) => self.change.add(&loss_of_mass(mass)?, sign),
            None => {
                let count = take_times(&mut term)?;
                self.change.add(&parse_atoms(term)?, sign * count);
            }
        }
        *text = rest;
        Ok(true)
    }

    pub(crate) fn mz(&self, peptide: &Peptide, charge: i64) -> Result<f64> {
        if self.charge.is_some_and(|stated| stated != charge) {
            bad_usage!("the ion states another charge than {charge}");
        }
        let mut atoms = peptide.part(self.residues, self.has_n_terminus)?;
        if self.has_asterisk && peptide.has_phosphate() {
            bad_usage!("beside a phosphate, * may be a loss of NH3 or of H3PO4; write the loss out");
        }
        atoms.add(&self.change, 1.0);
        protonated_mz(peptide.mass_of(&atoms), charge)
    }
}

/// One ion of a series, at one charge.
pub(crate) struct Fragment {
    pub(crate) ion: String,
    pub(crate) charge: i64,
    pub(crate) mz: f64,
}

impl Fragment {
    /// By [series](Ion::series), then charge, then length. A negative `max_charge` gives negative ions.
    pub(crate) fn all(peptide: &Peptide, series: &[(char, Ion)], max_charge: i64) -> Result<Vec<Self>> {
        const MOST_CHARGES: u64 = 100;
        if !(1..=MOST_CHARGES).contains(&max_charge.unsigned_abs()) {
            bad_usage!("max_charge is from 1 to {MOST_CHARGES}, or the same below 0, and not {max_charge}");
        }
        let mut fragments = Vec::new();
        for (letter, first) in series {
            let mut ion = first.clone();
            for charge in (1..=max_charge.abs()).map(|size| size * max_charge.signum()) {
                for residues in 1..peptide.length() {
                    ion.residues = residues;
                    fragments.push(Self { ion: format!("{letter}{residues}"), charge, mz: ion.mz(peptide, charge)? });
                }
            }
        }
        Ok(fragments)
    }
}

/// `z•5`, `z5•` and `z5*` are all the radical that `z` stands for.
fn without_radical(text: &str) -> String {
    let end_of_name = text.find(['-', '+']).unwrap_or(text.len());
    text[..end_of_name].replace(RADICAL, "") + text[end_of_name..].trim_end_matches(RADICAL)
}

fn loss_of_mass(mass: WrittenMass) -> Result<Composition> {
    let known = LOSSES.iter().map(|formula| known_atoms(formula, "")).find(|loss| mass.is_rounding_of(loss.mass()));
    match known {
        Some(loss) => Ok(loss),
        None if mass.decimals >= 2 => Ok(Composition::of_mass(mass.value)),
        None => bad_usage!("no common loss has the mass {}; give its formula or its exact mass", mass.value),
    }
}

/// Takes `++`, `+2`, `2+`, `^2` or `(2+)`.
fn take_charge(text: &mut &str) -> Result<i64> {
    let whole = *text;
    let is_raised = take(text, "^");
    let is_enclosed = take(text, "(");
    let start = *text;
    let size = take_while(text, |c| c.is_ascii_digit());
    // A sign that begins a loss is no part of the charge.
    let begins_loss = |rest: &str| {
        rest[1..].starts_with(char::is_alphabetic) || rest[1..].parse::<f64>().is_ok_and(|mass| mass > 9.0)
    };
    while text.starts_with(['+', '-']) && !begins_loss(text) {
        *text = &text[1..];
    }
    if size.is_empty() {
        take_while(text, |c| c.is_ascii_digit());
    }
    let written = &start[..start.len() - text.len()];
    let signed = if is_raised && written == size { format!("{size}+") } else { written.to_owned() };
    match parse_charge(&signed) {
        Ok(Some(charge)) if !written.is_empty() && (!is_enclosed || take(text, ")")) => Ok(charge),
        _ => bad_usage!("'{whole:.20}' is neither a loss nor a charge"),
    }
}
