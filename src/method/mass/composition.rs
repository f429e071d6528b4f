//! What something is made of: atoms, and a mass whose atoms are not known.

use std::fmt;
use std::num::NonZeroU16;

use mzcore::prelude::Element;

use crate::base::error::{Result, bad_usage};

/// An element, as one isotope or as the usual one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Atom {
    pub(super) element: Element,
    pub(super) isotope: Option<NonZeroU16>,
}

impl Atom {
    pub(super) const HYDROGEN: Self = Self { element: Element::H, isotope: None };

    /// Only atoms that have a mass can be made.
    pub(super) fn new(symbol: &str, isotope: Option<u32>) -> Result<Self> {
        let (name, isotope) = match (symbol, isotope) {
            ("D", None) => ("H", Some(2)),
            ("T", None) => ("H", Some(3)),
            ("Ac" | "Ts", None) => bad_usage!("{symbol} is taken for the name of a group; write out its elements"),
            other => other,
        };
        let is_named = |element: &Element| *element != Element::Electron && element.symbol() == name;
        let Some(element) = Element::try_from(name).ok().filter(is_named) else {
            bad_usage!("the element {symbol:.20} is unknown");
        };
        let number =
            isotope.map(|number| u16::try_from(number).ok().and_then(NonZeroU16::new).unwrap_or(NonZeroU16::MAX));
        match (element.mass(number), isotope) {
            (Some(_), _) => Ok(Self { element, isotope: number }),
            (None, Some(isotope)) => bad_usage!("no mass is known for that isotope of {symbol}, {isotope}"),
            (None, None) => bad_usage!("{symbol} has no usual isotope; name one, as in [99Tc]"),
        }
    }

    pub(super) fn mass(self) -> f64 {
        self.element.mass(self.isotope).map_or(f64::NAN, |mass| mass.value)
    }

    pub(super) fn unlabelled(self) -> Self {
        Self { isotope: None, ..self }
    }
}

impl fmt::Display for Atom {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.isotope.map_or(Ok(()), |number| write!(f, "{number}"))?;
        f.write_str(self.element.symbol())
    }
}

/// Counts are negative for what is lost.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Composition {
    /// Sorted, so that equal compositions sum to the same bits.
    atoms: Vec<(Atom, f64)>,
    other_mass: f64,
}

impl Composition {
    pub(super) fn of_mass(other_mass: f64) -> Self {
        Self { atoms: Vec::new(), other_mass }
    }

    pub(super) fn add_atoms(&mut self, atom: Atom, count: f64) {
        match self.atoms.binary_search_by_key(&atom, |(known, _)| *known) {
            Ok(at) => self.atoms[at].1 += count,
            Err(at) => self.atoms.insert(at, (atom, count)),
        }
    }

    pub(super) fn add(&mut self, other: &Self, times: f64) {
        other.atoms.iter().for_each(|&(atom, count)| self.add_atoms(atom, count * times));
        self.other_mass += other.other_mass * times;
    }

    pub(super) fn count(&self, atom: Atom) -> f64 {
        self.atoms.iter().find(|(known, _)| *known == atom).map_or(0.0, |(_, count)| *count)
    }

    /// Whether it is known atom by atom.
    pub(super) fn is_of_atoms(&self) -> bool {
        self.other_mass == 0.0 && !self.atoms.is_empty()
    }

    pub(super) fn mass(&self) -> f64 {
        self.labelled_mass(&[])
    }

    /// The mass where every atom is the usual isotope.
    pub(super) fn unlabelled_mass(&self) -> f64 {
        let usual = |atom: Atom| Some(atom.unlabelled().mass()).filter(|mass| mass.is_finite()).unwrap_or(atom.mass());
        self.atoms.iter().fold(self.other_mass, |mass, &(atom, count)| mass + usual(atom) * count)
    }

    /// The mass where every atom of an element that names no isotope is that of `labels`.
    pub(super) fn labelled_mass(&self, labels: &[Atom]) -> f64 {
        let labelled = |atom: Atom| labels.iter().copied().find(|label| label.unlabelled() == atom).unwrap_or(atom);
        self.atoms.iter().fold(self.other_mass, |mass, &(atom, count)| mass + labelled(atom).mass() * count)
    }
}
