//! Modifications from Unimod, PSI-MOD, XL-MOD and RESID, and ProForma's formulas and glycans.
//!
//! `mzcore` has those, and reads one modification well. It does not read our peptides: version 0.2 counts `^2` once,
//! leaves labile modifications out of the mass, and gives pyrrolysine a wrong formula.

use std::collections::HashMap;
use std::sync::LazyLock;

use mzcore::ontology::{Ontologies, Ontology};
use mzcore::prelude::{Element, MolecularFormula, Molecule};
use mzcore::sequence::{PlacementRule, Position, SimpleModificationInner};
use mzcv::CVIndex;

use super::residue::Site;
use crate::base::error::{Result, bad_usage, guard};
use crate::method::mass::composition::{Atom, Composition};

/// What ProForma puts before a colon to say where a modification is from.
const PREFIXES: [&str; 13] =
    ["unimod", "mod", "resid", "xlmod", "gno", "u", "m", "r", "x", "g", "formula", "glycan", "glycanstructure"];

/// All but GNOme, whose 26 MB of glycans would be loaded for every named modification.
static VOCABULARIES: LazyLock<Ontologies> = LazyLock::new(|| {
    let mut all = Ontologies::empty();
    *all.unimod_mut() = CVIndex::init_static();
    *all.psimod_mut() = CVIndex::init_static();
    *all.xlmod_mut() = CVIndex::init_static();
    *all.resid_mut() = CVIndex::init_static();
    all
});

/// By lower-case text: the names of Unimod and PSI-MOD, and their synonyms. Some synonyms have several meanings.
struct Names {
    proper: HashMap<String, Composition>,
    synonyms: HashMap<String, Vec<Composition>>,
}

static NAMES: LazyLock<Names> = LazyLock::new(|| {
    let mut names = Names { proper: HashMap::new(), synonyms: HashMap::new() };
    for ontology in [Ontology::Unimod, Ontology::Psimod] {
        let mut synonyms: HashMap<String, Vec<Composition>> = HashMap::new();
        for modification in VOCABULARIES.data(&[ontology]) {
            let Some(id) = modification.description() else { continue };
            let atoms = composition(&modification.formula());
            for (_, synonym) in &id.synonyms {
                synonyms.entry(synonym.to_lowercase()).or_default().push(atoms.clone());
            }
            names.proper.entry(id.name.to_lowercase()).or_insert(atoms);
        }
        for (synonym, meanings) in synonyms {
            names.synonyms.entry(synonym).or_insert(meanings);
        }
    }
    names
});

/// The atoms of its neutral form: a fixed charge counts towards the ion's, in place of a proton.
fn composition(formula: &MolecularFormula) -> Composition {
    let mut atoms = Composition::of_mass(formula.additional_mass().0);
    for &(element, isotope, count) in formula.elements() {
        let atom = if element == Element::Electron { Atom::HYDROGEN } else { Atom { element, isotope } };
        atoms.add_atoms(atom, count.into());
    }
    atoms
}

/// PSI-MOD has terms for whole classes, such as "methylated residue", and gives those no formula.
fn with_mass(atoms: Composition) -> Result<Composition> {
    if atoms == Composition::default() {
        bad_usage!("its vocabulary gives it no mass");
    }
    Ok(atoms)
}

pub(super) fn named(name: &str, takes_synonyms: bool) -> Result<Option<Composition>> {
    let name = name.to_lowercase();
    if let Some(atoms) = NAMES.proper.get(&name) {
        return with_mass(atoms.clone()).map(Some);
    }
    let meanings = NAMES.synonyms.get(&name).filter(|_| takes_synonyms).map_or(&[][..], Vec::as_slice);
    match meanings {
        [] => Ok(None),
        [first, rest @ ..] if rest.iter().all(|other| (other.mass() - first.mass()).abs() < 1e-6) => {
            with_mass(first.clone()).map(Some)
        }
        _ => bad_usage!("it is a synonym of several modifications; use its name or accession"),
    }
}

/// Reads `UNIMOD:35`, `Formula:HPO3`, `Glycan:Hex2` and the like. `None` if `text` has no such prefix.
pub(super) fn prefixed(text: &str) -> Result<Option<Composition>> {
    let Some((prefix, rest)) = text.split_once(':') else { return Ok(None) };
    if !PREFIXES.iter().any(|known| known.eq_ignore_ascii_case(prefix)) {
        return Ok(None);
    }
    let text = format!("{prefix}:{}", rest.trim_start());
    let read = || {
        let read = SimpleModificationInner::pro_forma(&text, &mut Vec::new(), &mut Vec::new(), &VOCABULARIES);
        Ok(read.ok().and_then(|((modification, _), _)| modification.defined()).map(|known| known.formula()))
    };
    match guard(read) {
        Ok(Some(formula)) => with_mass(composition(&formula)).map(Some),
        _ => bad_usage!("the modification is unknown"),
    }
}

/// The name and atoms of each of Unimod's modifications that may be on `site` and whose mass `fits`.
pub(super) fn on(site: Site, fits: impl Fn(f64) -> bool) -> Vec<(String, Composition)> {
    struct Placed {
        name: String,
        /// As [`Site::is_among`] takes them.
        sites: String,
        mass: f64,
        atoms: Composition,
    }
    static UNIMOD: LazyLock<Vec<Placed>> = LazyLock::new(|| {
        let placed = |modification: &SimpleModificationInner| {
            let SimpleModificationInner::Database { specificities, formula, id } = modification else { return None };
            let sites = specificities.iter().flat_map(|(rules, ..)| rules).map(sites_of).collect();
            let atoms = composition(formula);
            Some(Placed { name: id.name.to_string(), sites, mass: atoms.mass(), atoms })
        };
        VOCABULARIES.data(&[Ontology::Unimod]).filter_map(|modification| placed(&modification)).collect()
    });
    let fitting = UNIMOD.iter().filter(|known| fits(known.mass) && site.is_among(&known.sites));
    fitting.map(|known| (known.name.clone(), known.atoms.clone())).collect()
}

fn sites_of(rule: &PlacementRule) -> String {
    let terminus = |position: &Position| match position {
        Position::AnyNTerm | Position::ProteinNTerm => "n",
        Position::AnyCTerm | Position::ProteinCTerm => "c",
        Position::Anywhere => "",
    };
    match rule {
        PlacementRule::AminoAcid(residues, position) => {
            residues.iter().map(ToString::to_string).collect::<String>() + terminus(position)
        }
        PlacementRule::Position(position) => terminus(position).to_owned(),
        PlacementRule::PsiModification(..) => String::new(),
    }
}
