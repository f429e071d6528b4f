//! Reads a shard, the part of a study index that answers a search without the archives.
//!
//! Its `spectra` are in the order of their precursors, and so are their `peaks`. Its `postings` list them by the masses
//! of their fragments and of their neutral losses.

mod peaks;
mod postings;
mod rows;
mod spectra;

pub(crate) use peaks::PeakFiles;
pub(crate) use postings::{BIN_WIDTH, PostingFile};
pub(crate) use rows::column;
pub(crate) use spectra::{SpectrumFile, StoredSpectrum};
