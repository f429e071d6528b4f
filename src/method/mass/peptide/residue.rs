//! Amino acids, and the places that a modification may have.

use std::fmt;
use std::sync::LazyLock;

use crate::method::mass::composition::Composition;
use crate::method::mass::formula::known_atoms;

/// `J` is leucine or isoleucine. `X` has the mass that its modification gives it.
const RESIDUES: [(char, &str); 24] = [
    ('A', "C3H5NO"),
    ('C', "C3H5NOS"),
    ('D', "C4H5NO3"),
    ('E', "C5H7NO3"),
    ('F', "C9H9NO"),
    ('G', "C2H3NO"),
    ('H', "C6H7N3O"),
    ('I', "C6H11NO"),
    ('J', "C6H11NO"),
    ('K', "C6H12N2O"),
    ('L', "C6H11NO"),
    ('M', "C5H9NOS"),
    ('N', "C4H6N2O2"),
    ('O', "C12H19N3O2"),
    ('P', "C5H7NO"),
    ('Q', "C5H8N2O2"),
    ('R', "C6H12N4O"),
    ('S', "C3H5NO2"),
    ('T', "C4H7NO2"),
    ('U', "C3H5NOSe"),
    ('V', "C5H9NO"),
    ('W', "C11H10N2O"),
    ('X', ""),
    ('Y', "C9H9NO2"),
];

/// Of the residue with a capital `letter`.
pub(super) fn atoms_of(letter: char) -> Option<&'static Composition> {
    static ATOMS: LazyLock<[Composition; 24]> = LazyLock::new(|| RESIDUES.map(|(_, formula)| known_atoms(formula, "")));
    RESIDUES.iter().position(|(known, _)| *known == letter).map(|at| &ATOMS[at])
}

pub(super) fn water() -> &'static Composition {
    static WATER: LazyLock<Composition> = LazyLock::new(|| known_atoms("H2O", ""));
    &WATER
}

/// What a modification is written on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Site {
    Residue(char),
    /// Programs write a modification of the N terminus on the first residue too.
    FirstResidue(char),
    /// With the first residue.
    NTerminus(char),
    CTerminus,
    /// A range, or no place at all.
    Uncertain,
}

impl Site {
    /// Whether it is among `sites`: capitals for residues, and `n` and `c` for the termini.
    pub(super) fn is_among(self, sites: &str) -> bool {
        match self {
            Self::Residue(letter) => sites.contains(letter),
            Self::FirstResidue(letter) => sites.contains([letter, 'n']),
            // What turns the first residue into a ring is written on the terminus too.
            Self::NTerminus(letter) => sites.contains('n') || ("QEC".contains(letter) && sites.contains(letter)),
            Self::CTerminus => sites.contains('c'),
            Self::Uncertain => true,
        }
    }

    /// Its mass without a modification, which some programs add to that of the modification.
    pub(super) fn own_mass(self) -> Option<f64> {
        match self {
            Self::Residue(letter) | Self::FirstResidue(letter) => atoms_of(letter).map(Composition::mass),
            Self::NTerminus(_) => Some(known_atoms("H", "").mass()),
            Self::CTerminus => Some(known_atoms("OH", "").mass()),
            Self::Uncertain => None,
        }
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Residue(letter) | Self::FirstResidue(letter) => write!(f, "{letter}"),
            Self::NTerminus(_) => f.write_str("the N terminus"),
            Self::CTerminus => f.write_str("the C terminus"),
            Self::Uncertain => f.write_str("the peptide"),
        }
    }
}
