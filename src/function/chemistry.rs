//! Monoisotopic m/z of formulas with adducts and of ProForma peptides. Masses of elements, and
//! everything about peptides, come from `mzcore`.

use std::num::NonZeroU16;
use std::sync::LazyLock;

use mzcore::ontology::Ontologies;
use mzcore::prelude::{AmbiguousMolecule, Element, PeptidoformIon};
use mzcore::sequence::Modification;
use mzcv::CVIndex;

use crate::error::{At, Error, Result, bad_usage, guard};

const ELECTRON: f64 = 5.485_799_090_65e-4;
pub(crate) const PROTON: f64 = 1.007_276_466_621;

const SOLVENTS: [(&str, &str); 9] = [
    ("ACN", "C2H3N"),
    ("FA", "CH2O2"),
    ("HAc", "C2H4O2"),
    ("Hac", "C2H4O2"),
    ("TFA", "C2HF3O2"),
    ("MeOH", "CH4O"),
    ("IPA", "C3H8O"),
    ("IsoProp", "C3H8O"),
    ("DMSO", "C2H6OS"),
];
const CATIONS: [&str; 5] = ["H", "Li", "Na", "K", "NH4"];
const ANIONS: [&str; 5] = ["Cl", "Br", "HCOO", "CHO2", "CH3COO"];

/// Takes a leading whole number off `text`.
fn take_count(text: &mut &str) -> Result<Option<f64>> {
    let (digits, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    *text = rest;
    let parse = || {
        digits.parse::<u32>().map(f64::from).map_err(|_| Error::Usage(format!("the count {digits:.20} is too large")))
    };
    (!digits.is_empty()).then(parse).transpose()
}

/// Takes one element off `text`, and gives its mass.
fn take_element(text: &mut &str, isotope: Option<f64>) -> Result<f64> {
    if !text.starts_with(|c: char| c.is_ascii_uppercase()) {
        bad_usage!("an element is expected at '{text:.20}'");
    }
    let (symbol, rest) = text.split_at(1 + text[1..].find(|c: char| !c.is_ascii_lowercase()).unwrap_or(text.len() - 1));
    *text = rest;
    let (name, isotope) = if symbol == "D" { ("H", Some(2.0)) } else { (symbol, isotope) };
    let Some(element) = Element::try_from(name).ok().filter(|element| *element != Element::Electron) else {
        bad_usage!("the element {symbol} is unknown");
    };
    let mass = element.mass(isotope.map(|number| NonZeroU16::new(number as u16).unwrap_or(NonZeroU16::MAX)));
    mass.map(|mass| mass.value).ok_or_else(|| Error::Usage(format!("no mass is known for that isotope of {symbol}")))
}

pub(crate) fn formula_mass(formula: &str) -> Result<f64> {
    let mut rest = formula.trim();
    let mut outer = Vec::new();
    let mut mass = 0.0;
    if rest.is_empty() {
        bad_usage!("the formula is empty");
    }
    while !rest.is_empty() {
        let part = if let Some(inside) = rest.strip_prefix('(') {
            outer.push(std::mem::take(&mut mass));
            rest = inside.trim_start();
            continue;
        } else if let Some((after, before)) = rest.strip_prefix(')').and_then(|after| Some((after, outer.pop()?))) {
            rest = after;
            std::mem::replace(&mut mass, before)
        } else if let Some((mut inside, after)) = rest.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            rest = after;
            let isotope = take_count(&mut inside)?;
            let part = take_element(&mut inside, isotope)? * take_count(&mut inside)?.unwrap_or(1.0);
            if !inside.is_empty() {
                bad_usage!("brackets hold one isotope, as in [13C]");
            }
            part
        } else {
            take_element(&mut rest, None)?
        };
        mass += part * take_count(&mut rest)?.unwrap_or(1.0);
        rest = rest.trim_start();
    }
    if !outer.is_empty() {
        bad_usage!("a parenthesis is not closed");
    }
    Ok(mass)
}

/// Reads `2+`, `+2`, `++` or `-`. No text is no charge.
pub(super) fn parse_charge(text: &str) -> Result<Option<f64>> {
    let text = text.trim_matches(['•', '·', '.', '*']);
    let signs = text.trim_matches(|c: char| c.is_ascii_digit());
    let sign = if signs.starts_with('-') { '-' } else { '+' };
    let size = match text.trim_matches(sign) {
        _ if text.is_empty() => return Ok(None),
        "" => Some(signs.len() as f64),
        digits => digits.parse::<u8>().ok().filter(|&size| size > 0 && signs == sign.to_string()).map(f64::from),
    };
    match size {
        Some(size) => Ok(Some(if sign == '-' { -size } else { size })),
        None => bad_usage!("'{text}' is no charge"),
    }
}

/// The m/z and the charge.
fn adduct_mz(molecule: f64, adduct: &str) -> Result<(f64, f64)> {
    let adduct: String =
        adduct.chars().filter(|c| !c.is_whitespace()).map(|c| if matches!(c, '−' | '–') { '-' } else { c }).collect();
    let (mut body, charge) = match adduct.strip_prefix('[').and_then(|rest| rest.rsplit_once(']')) {
        Some(parts) => parts,
        None => adduct.split_at(adduct.trim_end_matches(['+', '-']).len()),
    };
    let copies = take_count(&mut body)?.unwrap_or(1.0);
    let Some(mut terms) = body.strip_prefix('M').filter(|terms| terms.is_empty() || terms.starts_with(['+', '-']))
    else {
        bad_usage!("write it as [M+H]+, [2M+Na]+ or [M-2H]2-");
    };
    let mut mass = copies * molecule;
    let mut implied = 0.0;
    while !terms.is_empty() {
        let sign = if terms.starts_with('-') { -1.0 } else { 1.0 };
        let mut term;
        (term, terms) = terms[1..].split_at(terms[1..].find(['+', '-']).unwrap_or(terms.len() - 1));
        let count = sign * take_count(&mut term)?.unwrap_or(1.0);
        mass +=
            count * formula_mass(SOLVENTS.iter().find(|(name, _)| *name == term).map_or(term, |(_, formula)| formula))?;
        implied += count * (f64::from(u8::from(CATIONS.contains(&term))) - f64::from(u8::from(ANIONS.contains(&term))));
    }
    let charge = parse_charge(charge)?.unwrap_or(implied);
    if charge == 0.0 {
        bad_usage!("it has no charge; write it as [M+H]+ or [M]+");
    }
    if mass <= 0.0 {
        bad_usage!("it takes away more than the molecule has");
    }
    Ok(((mass - charge * ELECTRON) / charge.abs(), charge))
}

/// The charge of an adduct. Of one that cannot be read otherwise, such as `[Cat]+`, that after its bracket.
pub(crate) fn adduct_charge(adduct: &str) -> Option<f64> {
    const ANY_MOLECULE: f64 = 1e6;
    match adduct_mz(ANY_MOLECULE, adduct) {
        Ok((_, charge)) => Some(charge),
        Err(_) => parse_charge(adduct.rsplit_once(']')?.1.trim()).ok()?,
    }
}

pub(crate) fn formula_mz(formula: &str, adduct: &str) -> Result<f64> {
    let molecule = formula_mass(formula).at(format_args!("the formula '{formula:.80}'"))?;
    Ok(adduct_mz(molecule, adduct).at(format_args!("the adduct '{adduct:.80}'"))?.0)
}

static NO_NAMES: LazyLock<Ontologies> = LazyLock::new(Ontologies::empty);

/// All vocabularies but GNOme, whose 26 MB of glycans would be loaded for every named modification.
static NAMES: LazyLock<Ontologies> = LazyLock::new(|| {
    let mut names = Ontologies::empty();
    *names.unimod_mut() = CVIndex::init_static();
    *names.psimod_mut() = CVIndex::init_static();
    *names.xlmod_mut() = CVIndex::init_static();
    *names.resid_mut() = CVIndex::init_static();
    names
});

fn parse_peptide(sequence: &str) -> Result<PeptidoformIon> {
    // Each ambiguous residue doubles the number of masses to work out.
    if sequence.matches(['B', 'Z', 'b', 'z']).count() > 16 {
        bad_usage!("it is ambiguous");
    }
    let names = if sequence.contains(['[', '{', '<']) { &NAMES } else { &NO_NAMES };
    let peptide = match PeptidoformIon::pro_forma(sequence, names) {
        Ok((peptide, _)) => peptide,
        Err(errors) => {
            // The first line of the report holds the cause; the rest draws the place.
            let report = errors.first().map(ToString::to_string).unwrap_or_default();
            bad_usage!("{}", report.lines().next().unwrap_or_default().trim_start_matches("error: ").to_lowercase());
        }
    };
    if peptide.peptidoforms().iter().any(|chain| chain.sequence().is_empty()) {
        bad_usage!("it has no residues");
    }
    Ok(peptide)
}

fn peptide_mass(sequence: &str, charge: i64) -> Result<f64> {
    let peptide = parse_peptide(sequence)?;
    if peptide.get_charge_carriers().is_some_and(|stated| stated.charge().value as i64 != charge) {
        bad_usage!("it states another charge than {charge}");
    }
    only_mass(&peptide)
}

/// The mass of the peptide that the first or the last so many `residues` would be, with their modifications.
pub(super) fn part_mass(sequence: &str, residues: usize, is_first: bool) -> Result<f64> {
    let peptide = parse_peptide(sequence)?.singular().and_then(|chain| chain.into_linear());
    let Some(peptide) = peptide else { bad_usage!("it is branched or cross-linked") };
    let is_placed = |modification: &Modification| matches!(modification, Modification::Simple(_));
    let mut modifications = peptide.sequence().iter().flat_map(|residue| &residue.modifications);
    if !modifications.all(is_placed) || !peptide.get_labile().is_empty() {
        bad_usage!("a modification has no certain place");
    }
    let length = peptide.len();
    if residues >= length {
        bad_usage!("it has {length} residues, so a fragment has at most {}", length - 1);
    }
    let part = if is_first { 0..residues } else { length - residues..length };
    only_mass(&peptide.sub_peptidoform(part).ok_or_else(|| Error::Usage("it has no such part".to_owned()))?)
}

fn only_mass(molecule: &impl AmbiguousMolecule) -> Result<f64> {
    let masses: Vec<f64> = molecule.formulas().iter().map(|formula| formula.monoisotopic_mass().value).collect();
    match masses[..] {
        [mass, ..] if masses.iter().all(|other| (other - mass).abs() < 1e-9) => Ok(mass),
        _ => bad_usage!("it is ambiguous, and has {} masses", masses.len()),
    }
}

pub(crate) fn peptide_mz(sequence: &str, charge: i64) -> Result<f64> {
    if charge == 0 {
        bad_usage!("the charge cannot be 0");
    }
    let mass = guard(|| peptide_mass(sequence.trim(), charge)).at(format_args!("the peptide '{sequence:.80}'"))?;
    Ok((mass + charge as f64 * PROTON) / (charge as f64).abs())
}
