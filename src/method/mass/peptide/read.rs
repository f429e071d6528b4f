//! A peptide as the atoms of its residues and modifications, each with its place.

use std::ops::Range;

use super::frame::{StatedCharge, unframe};
use super::modification::Tag;
use super::residue::{Site, atoms_of, water};
use super::sequence::{Place, PlacedTag, Sequence};
use crate::base::error::{At, Result, bad_usage};
use crate::method::mass::charge::protonated_mz;
use crate::method::mass::composition::{Atom, Composition};
use crate::method::mass::formula::{closing, known_atoms, take_atom};
use crate::method::mass::number::{as_typed, take_count};

/// Titin, the longest protein, has a third as many residues.
const MOST_BYTES: usize = 100_000;

/// Whether that is what one heavy residue adds: A4, K4, V6, K6 or R6, L7, K8, R10 or F10.
pub(crate) fn is_mass_of_label(mass: f64, tolerance: f64) -> bool {
    [4.007, 4.025, 6.014, 6.020, 7.017, 8.014, 10.008, 10.027].iter().any(|label| (mass - label).abs() <= tolerance)
}

#[derive(Debug, Clone)]
struct Modification {
    atoms: Composition,
    /// The residues of which one has it. Empty if it is labile.
    places: Range<usize>,
    /// Whether it is on a terminus, and not on the side chain of the residue there.
    is_terminal: bool,
}

/// A peptide that was understood.
#[derive(Debug, Clone, Default)]
pub(crate) struct Peptide {
    text: String,
    /// Of all chains, one after the other.
    residues: Vec<char>,
    chains: usize,
    modifications: Vec<Modification>,
    unordered: Vec<Range<usize>>,
    /// ProForma's `<15N>`.
    isotopes: Vec<Atom>,
    is_cross_linked: bool,
    charge: Option<StatedCharge>,
    pub(crate) doubts: Vec<String>,
}

/// The tags that share a label. One of them names the modification.
struct Labelled<'a> {
    label: &'a str,
    atoms: Option<Composition>,
    places: Option<Range<usize>>,
}

impl Peptide {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let mut peptide = Self { text: text.to_owned(), ..Self::default() };
        let outcome = peptide.read(&as_typed(text));
        peptide.placed(outcome)?;
        Ok(peptide)
    }

    /// The charge after its sequence, as in `PEPTIDEK/2`.
    pub(crate) fn stated_charge(&self) -> Option<i64> {
        self.charge.as_ref().map(|charge| charge.value)
    }

    /// In residues.
    pub(crate) fn length(&self) -> usize {
        self.residues.len()
    }

    pub(crate) fn is_modified(&self) -> bool {
        !self.modifications.is_empty()
    }

    pub(crate) fn mass(&self) -> f64 {
        let mut atoms = self.atoms_of_residues(0..self.residues.len());
        atoms.add(water(), self.chains as f64 - 1.0);
        self.modifications.iter().for_each(|modification| atoms.add(&modification.atoms, 1.0));
        self.mass_of(&atoms)
    }

    pub(crate) fn residues(&self) -> &[char] {
        &self.residues
    }

    /// That of its modifications, less any heavy isotopes, and whether it has those.
    pub(crate) fn mass_of_modifications_unlabelled(&self) -> (f64, bool) {
        let unlabelled = |own: &Modification| {
            if is_mass_of_label(own.atoms.mass(), 0.03) { 0.0 } else { own.atoms.unlabelled_mass() }
        };
        let mass: f64 = self.modifications.iter().map(unlabelled).sum();
        let as_written: f64 = self.modifications.iter().map(|own| own.atoms.mass()).sum();
        (mass, as_written - mass > 0.5 || !self.isotopes.is_empty())
    }

    pub(crate) fn mz(&self, charge: i64) -> Result<f64> {
        let mz = || {
            let of_carriers = match &self.charge {
                Some(stated) if stated.value != charge => bad_usage!("it states another charge than {charge}"),
                Some(stated) => stated.beyond_protons.mass(),
                None => 0.0,
            };
            protonated_mz(self.mass() + of_carriers, charge)
        };
        if charge == 0 { mz() } else { self.placed(mz()) }
    }

    /// The same with carbamidomethyl on each cysteine that has nothing else, if there is one. Search engines leave
    /// that fixed modification out of their sequences.
    pub(crate) fn alkylated(&self) -> Option<Self> {
        let is_bare =
            |at: &usize| self.modifications.iter().all(|known| known.is_terminal || known.places != (*at..at + 1));
        let cysteines = (0..self.residues.len()).filter(|&at| self.residues[at] == 'C');
        let added = cysteines.filter(is_bare);
        let mut alkylated = self.clone();
        alkylated.modifications.extend(added.map(|at| Modification {
            atoms: known_atoms("C2H3NO", ""),
            places: at..at + 1,
            is_terminal: false,
        }));
        (alkylated.modifications.len() > self.modifications.len()).then_some(alkylated)
    }

    /// The peptide that the first or the last so many `residues` would be, with their modifications.
    pub(in crate::method::mass) fn part(&self, residues: usize, is_first: bool) -> Result<Composition> {
        let part = || {
            let length = self.residues.len();
            if self.is_cross_linked || self.chains > 1 {
                bad_usage!("it is branched or cross-linked");
            }
            if residues >= length {
                bad_usage!("it has {length} residues, so a fragment has at most {}", length - 1);
            }
            let cut = if is_first { residues } else { length - residues };
            let is_cut = |places: &Range<usize>| places.start < cut && cut < places.end;
            if self.modifications.iter().any(|modification| is_cut(&modification.places)) {
                bad_usage!("a modification has no certain place");
            }
            if self.unordered.iter().any(is_cut) {
                bad_usage!("the order of the residues at the cut is not known");
            }
            let kept = if is_first { 0..cut } else { cut..length };
            let mut atoms = self.atoms_of_residues(kept.clone());
            for Modification { atoms: added, places, .. } in &self.modifications {
                if !places.is_empty() && kept.contains(&places.start) {
                    atoms.add(added, 1.0);
                }
            }
            Ok(atoms)
        };
        self.placed(part())
    }

    /// With its global isotopes.
    pub(in crate::method::mass) fn mass_of(&self, atoms: &Composition) -> f64 {
        atoms.labelled_mass(&self.isotopes)
    }

    pub(in crate::method::mass) fn has_phosphate(&self) -> bool {
        let phosphate = known_atoms("HPO3", "").mass();
        self.modifications.iter().any(|modification| (modification.atoms.mass() - phosphate).abs() < 0.005)
    }

    fn placed<T>(&self, outcome: Result<T>) -> Result<T> {
        outcome.at(format_args!("the peptide '{:.80}'", self.text))
    }

    fn atoms_of_residues(&self, range: Range<usize>) -> Composition {
        let mut atoms = water().clone();
        self.residues[range].iter().filter_map(|&letter| atoms_of(letter)).for_each(|residue| atoms.add(residue, 1.0));
        atoms
    }

    fn read(&mut self, text: &str) -> Result {
        if text.len() > MOST_BYTES {
            bad_usage!("it is longer than {MOST_BYTES} characters");
        }
        let (mut text, charge) = unframe(text)?;
        self.charge = charge;
        let fixed = self.take_globals(&mut text)?;
        let mut labelled = Vec::new();
        for chain in split_chains(text) {
            let mut sequence = Sequence::parse(without_name(chain))?;
            for &(tag, targets) in &fixed {
                add_fixed(&mut sequence, tag, targets)?;
            }
            self.add_chain(sequence, &mut labelled)?;
        }
        for Labelled { label, atoms, places } in labelled {
            let Some(atoms) = atoms else { bad_usage!("the label #{label:.20} has no modification") };
            let label = label.to_ascii_uppercase();
            self.is_cross_linked |= label.starts_with("XL") || label == "BRANCH";
            self.modifications.push(Modification {
                atoms,
                places: places.unwrap_or(0..self.residues.len()),
                is_terminal: false,
            });
        }
        self.check_residues()
    }

    /// Takes ProForma's `<13C>` and `<[Carbamidomethyl]@C>`, and gives the latter with their targets.
    fn take_globals<'a>(&mut self, text: &mut &'a str) -> Result<Vec<(Tag<'a>, &'a str)>> {
        let mut fixed = Vec::new();
        *text = without_name(text);
        while let Some(inside) = text.strip_prefix('<') {
            // A name such as Gln->pyro-Glu holds the closing sign.
            let after_tag = closing(inside).filter(|_| inside.starts_with('[')).map_or(0, |end| end + 1);
            let Some((mut rest, after)) = inside[after_tag..].split_once('>') else {
                bad_usage!("the bracket of '{text:.40}' is not closed");
            };
            match rest.strip_prefix('@').filter(|_| after_tag > 0) {
                Some(targets) => fixed.push((Tag { text: &inside[1..after_tag - 1], is_bracketed: true }, targets)),
                None => {
                    let isotope = take_count(&mut rest)?;
                    let atom = take_atom(&mut rest, isotope)?;
                    if after_tag > 0 || !rest.is_empty() || atom.isotope.is_none() {
                        bad_usage!("'{text:.40}' begins with no isotope such as <15N>");
                    }
                    self.isotopes.push(atom);
                }
            }
            *text = after;
        }
        Ok(fixed)
    }

    fn add_chain<'a>(&mut self, sequence: Sequence<'a>, labelled: &mut Vec<Labelled<'a>>) -> Result {
        let Sequence { residues, tags, unordered, .. } = sequence;
        let (first, length) = (self.residues.len(), residues.len());
        let shifted = |range: Range<usize>| first + range.start..first + range.end;
        for PlacedTag { tag, place, count } in tags {
            let (site, places) = match place.clone() {
                Place::Residue(0) => (Site::FirstResidue(residues[0]), 0..1),
                Place::Residue(at) => (Site::Residue(residues[at]), at..at + 1),
                Place::Range(range) => (Site::Uncertain, range),
                Place::NTerminus => (Site::NTerminus(residues[0]), 0..1),
                Place::CTerminus => (Site::CTerminus, length - 1..length),
                Place::Unknown => (Site::Uncertain, 0..length),
                Place::Labile => (Site::Uncertain, 0..0),
            };
            let places = shifted(places);
            let is_terminal = matches!(place, Place::NTerminus | Place::CTerminus);
            let atoms = tag.atoms(site, &mut self.doubts)?.map(|one| {
                let mut all = Composition::default();
                all.add(&one, count);
                all
            });
            match tag.label() {
                Some(label) => add_labelled(labelled, label, atoms, (place != Place::Unknown).then_some(places)),
                None => self.modifications.extend(atoms.map(|atoms| Modification { atoms, places, is_terminal })),
            }
        }
        self.unordered.extend(unordered.into_iter().map(shifted));
        self.residues.extend(residues);
        self.chains += 1;
        Ok(())
    }

    fn check_residues(&self) -> Result {
        for (at, &letter) in self.residues.iter().enumerate() {
            let has_mass = |modification: &Modification| {
                modification.places.contains(&at)
                    && self.residues[modification.places.clone()].iter().all(|&own| own == 'X')
            };
            if atoms_of(letter).is_none() {
                bad_usage!("it is ambiguous: {letter} is either of two residues");
            }
            if letter == 'X' && !self.modifications.iter().any(has_mass) {
                bad_usage!("it is ambiguous: X is any residue, unless it is given a mass as in X[+113.084]");
            }
        }
        Ok(())
    }
}

fn add_labelled<'a>(
    all: &mut Vec<Labelled<'a>>,
    label: &'a str,
    atoms: Option<Composition>,
    places: Option<Range<usize>>,
) {
    let Some(known) = all.iter_mut().find(|known| known.label.eq_ignore_ascii_case(label)) else {
        return all.push(Labelled { label, atoms, places });
    };
    known.atoms = known.atoms.take().or(atoms);
    known.places = known.places.take().into_iter().chain(places).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
}

/// Puts `tag` on each of `targets`, such as `K,N-term` or `N-term:Q`.
fn add_fixed<'a>(sequence: &mut Sequence<'a>, tag: Tag<'a>, targets: &str) -> Result {
    for target in targets.to_ascii_uppercase().split(',').map(str::trim) {
        let (position, residue) = target.split_once(':').map_or((target, None), |(end, own)| (end, Some(own)));
        let is_residue = |letter: Option<&char>| residue.is_none_or(|own| own.chars().eq(letter.copied()));
        let residues = &sequence.residues;
        let places: Vec<Place> = match position.as_bytes() {
            b"N-TERM" => is_residue(residues.first()).then_some(Place::NTerminus).into_iter().collect(),
            b"C-TERM" => is_residue(residues.last()).then_some(Place::CTerminus).into_iter().collect(),
            &[letter @ b'A'..=b'Z'] if residue.is_none() => {
                (0..residues.len()).filter(|&at| residues[at] == char::from(letter)).map(Place::Residue).collect()
            }
            _ => bad_usage!("'{target:.20}' is neither a residue nor a terminus"),
        };
        sequence.tags.extend(places.into_iter().map(|place| PlacedTag { tag, place, count: 1.0 }));
    }
    Ok(())
}

/// Without ProForma's `(>name)`.
fn without_name(mut text: &str) -> &str {
    while let Some(end) = closing(text).filter(|_| text.starts_with("(>")) {
        text = &text[end + 1..];
    }
    text
}

/// ProForma joins cross-linked chains with `//`, which an address in a remark has too.
fn split_chains(text: &str) -> Vec<&str> {
    let mut chains = Vec::new();
    let (mut start, mut depth) = (0, 0_i64);
    for (at, c) in text.char_indices() {
        depth += i64::from(c == '[') - i64::from(c == ']');
        if depth == 0 && at >= start && text[at..].starts_with("//") {
            chains.push(&text[start..at]);
            start = at + 2;
        }
    }
    chains.push(&text[start..]);
    chains
}
