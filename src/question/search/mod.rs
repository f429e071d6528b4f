//! Finds spectra that are like given ones.
//!
//! `library` holds the query spectra and scores a spectrum against those that share enough peaks with it. `question`
//! takes the MS2 spectra of each run past it.

mod library;
mod options;
mod query_file;
mod question;

pub use options::{QuerySpectrum, Score, SearchOptions};
pub use query_file::read_spectra;
pub(crate) use question::{QUERY_NUMBER, Search};
