//! Monoisotopic masses from the ways that people and programs write formulas, adducts, peptides and fragments.
//!
//! What is not understood is an error that quotes it. Where text has a second reading, the value comes with `doubts`,
//! which the caller shows. Masses of isotopes, and the vocabularies of modifications, come from `mzcore`.

mod adduct;
mod charge;
mod composition;
mod formula;
mod fragment;
mod number;
mod peptide;
#[cfg(test)]
mod tests;

pub(crate) use adduct::{Adduct, Molecule};
pub(crate) use charge::{PROTON, protonated_mz};
pub(crate) use formula::formula_mass;
pub(crate) use fragment::{Fragment, Ion};
pub(crate) use peptide::{Peptide, is_mass_of_label};
