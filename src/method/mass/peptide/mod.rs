//! Peptides, in ProForma and in the notations of search engines.
//!
//! `frame` takes off what stands around a sequence, `sequence` reads the rest, and `modification` tells what each tag
//! in it stands for, from the `common` ones or from the `vocabulary`.

mod common;
mod frame;
mod modification;
mod read;
mod residue;
mod sequence;
mod vocabulary;

pub(crate) use read::{Peptide, is_mass_of_label};
