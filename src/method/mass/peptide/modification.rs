//! What the text of one modification stands for.

use super::common::{self, Common};
use super::residue::Site;
use super::vocabulary;
use crate::base::error::{At, Result, bad_usage};
use crate::method::mass::composition::Composition;
use crate::method::mass::formula::parse_atoms;
use crate::method::mass::number::{WrittenMass, take, take_while};

/// The mass of glycine, the lightest residue.
const LIGHTEST_RESIDUE: f64 = 57.0;

/// Parts of a ProForma tag that have no mass.
const REMARKS: [&str; 7] = [
    "info",
    "position",
    "limit",
    "comkp",
    "comup",
    "colocalisemodificationsofknownposition",
    "colocalisemodificationsofunknownposition",
];

/// Rivals of a likelier modification that are common enough to be named in a warning.
const RIVALS: [&str; 2] = ["Trimethyl", "Formyl"];

/// A modification as it is written.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tag<'a> {
    pub(super) text: &'a str,
    /// Whether it is in square brackets or braces, and not in parentheses or bare.
    pub(super) is_bracketed: bool,
}

impl<'a> Tag<'a> {
    /// ProForma's name for a cross-link or for the possible places of one modification, such as `XL1` in `[#XL1]`.
    pub(super) fn label(self) -> Option<&'a str> {
        let labelled = self.text.split('|').filter(|part| !is_remark(part)).find_map(|part| part.split_once('#'));
        labelled.and_then(|(_, label)| label.split('(').next())
    }

    /// `None` if it has only remarks or a label. Of a tag's several descriptions, atoms win over a mass.
    pub(super) fn atoms(self, site: Site, doubts: &mut Vec<String>) -> Result<Option<Composition>> {
        if self.text.trim().is_empty() {
            bad_usage!("a modification is empty");
        }
        let mut found: Vec<Composition> = Vec::new();
        let parts = self.text.split('|').filter(|part| !is_remark(part));
        for part in parts.filter_map(|part| part.split('#').next()).map(str::trim).filter(|part| !part.is_empty()) {
            found.push(self.described(part, site, doubts).at(format_args!("'{part:.60}' on {site}"))?);
        }
        let best = found.iter().position(Composition::is_of_atoms).unwrap_or(0);
        Ok(found.into_iter().nth(best))
    }

    fn described(self, text: &str, site: Site, doubts: &mut Vec<String>) -> Result<Composition> {
        if let Some(mass) = WrittenMass::parse(text) {
            if mass.has_sign {
                return Ok(self.of_difference(mass, site, doubts));
            }
            // MaxQuant writes the probabilities and scores of sites as `S(0.997)` and `M(79.2)`.
            if !self.is_bracketed && (mass.value <= 1.0 || mass.decimals < 2) {
                bad_usage!("it may be the score of a site; write a mass with its sign");
            }
            return of_unsigned(mass, site, doubts);
        }
        let observed = text.split_once(':').filter(|(prefix, _)| prefix.eq_ignore_ascii_case("obs"));
        if let Some(mass) = observed.and_then(|(_, mass)| WrittenMass::parse(mass.trim())) {
            return Ok(Composition::of_mass(mass.value));
        }
        if text.starts_with(['+', '-']) {
            return of_signed_elements(text);
        }
        if let Some(atoms) = vocabulary::prefixed(text)? {
            return Ok(atoms);
        }
        for name in [text, without_sites(text)] {
            if let Some(common) = common::named(name, site) {
                return Ok(common.atoms.clone());
            }
        }
        for name in [text, without_sites(text)] {
            // A short synonym, such as a residue's code, is more likely a program's own abbreviation.
            if let Some(atoms) = vocabulary::named(name, name.len() > 3)? {
                return Ok(atoms);
            }
        }
        bad_usage!("the modification is unknown")
    }

    /// Skyline rounds a difference to one decimal or none, and PEAKS, in parentheses, to two.
    fn of_difference(self, mass: WrittenMass, site: Site, doubts: &mut Vec<String>) -> Composition {
        let is_rounded = mass.decimals <= if self.is_bracketed { 1 } else { 2 };
        if !is_rounded || site == Site::Residue('X') || site == Site::FirstResidue('X') || mass.value == 0.0 {
            return Composition::of_mass(mass.value);
        }
        likeliest_common(mass, 0.0, site, doubts).map(|common| common.atoms.clone()).unwrap_or_else(|| {
            if mass.decimals <= 1 {
                doubts.push(format!(
                    "[{:+}] on {site} is no modification that is known, and is taken as an exact mass",
                    mass.value
                ));
            }
            Composition::of_mass(mass.value)
        })
    }
}

fn is_remark(part: &str) -> bool {
    let key = part.split(':').next().unwrap_or_default();
    REMARKS.iter().any(|remark| remark.eq_ignore_ascii_case(key))
}

/// `Oxidation` of `Oxidation (M)` or `Oxidation@M`.
fn without_sites(name: &str) -> &str {
    let in_parentheses = name.strip_suffix(')').and_then(|name| name.rsplit_once(" ("));
    in_parentheses.or(name.split_once('@')).map_or(name, |(name, _)| name)
}

/// Spectronaut's `+C2+H3+N+O`.
fn of_signed_elements(mut text: &str) -> Result<Composition> {
    let mut atoms = Composition::default();
    while !text.is_empty() {
        let sign = if take(&mut text, "-") { -1.0 } else { f64::from(u8::from(take(&mut text, "+"))) };
        atoms.add(&parse_atoms(take_while(&mut text, |c| c != '+' && c != '-'))?, sign);
    }
    Ok(atoms)
}

/// The common modification that gives `written` once `base` is added to it.
fn likeliest_common(written: WrittenMass, base: f64, site: Site, doubts: &mut Vec<String>) -> Option<&'static Common> {
    let mut fitting = common::on(site).filter(|common| written.is_rounding_of(base + common.mass));
    let likeliest = fitting.next()?;
    if let Some(rival) = fitting.find(|rival| RIVALS.contains(&rival.name()) && site == Site::Residue('K')) {
        doubts.push(format!(
            "[{}] on {site} is taken as {}, though {} fits too",
            written.value,
            likeliest.name(),
            rival.name()
        ));
    } else if !likeliest.is_everyday && written.decimals < 2 {
        doubts.push(format!("[{}] on {site} is taken as {}", written.value, likeliest.name()));
    }
    Some(likeliest)
}

/// FragPipe's `M[147]` and OpenMS's `M[147.0354]` are the mass of the whole residue, but Comet's and FragPipe's
/// `M[15.9949]` is a difference. The modifications that are known on the site tell which is meant.
fn of_unsigned(written: WrittenMass, site: Site, doubts: &mut Vec<String>) -> Result<Composition> {
    let value = written.value;
    let Some(own) = site.own_mass().filter(|own| *own > 0.0) else { return Ok(Composition::of_mass(value)) };
    let is_exact = written.decimals > 2;
    // Whole numbers are FragPipe's, so `n[43]` is acetyl with its hydrogen, and not carbamyl.
    for base in if written.decimals == 0 { [own, 0.0] } else { [0.0, own] } {
        if let Some(common) = likeliest_common(written, base, site, doubts) {
            return Ok(if is_exact && base == 0.0 { Composition::of_mass(value) } else { common.atoms.clone() });
        }
    }
    if written.is_rounding_of(own) || value == 0.0 {
        return Ok(Composition::default());
    }
    let is_residue = matches!(site, Site::Residue(_) | Site::FirstResidue(_));
    let may_be_whole = !is_residue || value >= LIGHTEST_RESIDUE;
    let as_difference = vocabulary::on(site, |mass| written.is_rounding_of(mass));
    let as_whole = vocabulary::on(site, |mass| may_be_whole && written.is_rounding_of(own + mass));
    if written.decimals < 2 {
        let meant = if written.decimals == 0 && may_be_whole { as_whole } else { [as_difference, as_whole].concat() };
        return only_fitting(meant, written, site, doubts);
    }
    if let (None, Some(_)) = (as_difference.first(), as_whole.first()) {
        return Ok(Composition::of_mass(value - own));
    }
    if may_be_whole && (as_difference.is_empty() || !as_whole.is_empty()) {
        doubts.push(format!(
            "[{value}] is taken as a mass that is added to {site}; if it is the mass of both, write [{:+.5}]",
            value - own
        ));
    }
    Ok(Composition::of_mass(value))
}

/// A nominal mass is too coarse to be used as it is.
fn only_fitting(
    fitting: Vec<(String, Composition)>,
    written: WrittenMass,
    site: Site,
    doubts: &mut Vec<String>,
) -> Result<Composition> {
    const ADVICE: &str = "give the name, or the exact difference with its sign";
    let Some((name, atoms)) = fitting.first() else { bad_usage!("no known modification has that mass; {ADVICE}") };
    if let Some((other, _)) = fitting.iter().find(|(_, other)| (other.mass() - atoms.mass()).abs() > 1e-4) {
        bad_usage!("it may be {name} or {other}; {ADVICE}");
    }
    doubts.push(format!("[{}] on {site} is taken as {name}, the only modification in Unimod that fits", written.value));
    Ok(atoms.clone())
}
