//! Finds spectra that are like given ones.
//!
//! `library` holds the query spectra and scores a spectrum against them, `fragments` tells which of them are worth
//! that, and `question` takes the MS2 spectra of each run past both.

mod fragments;
mod library;
mod options;
mod question;

pub use options::{QuerySpectrum, Score, SearchOptions};
pub(crate) use question::{QUERY_NUMBER, Search};
