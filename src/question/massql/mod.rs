//! MassQL, with the rows and columns of its reference implementation.
//!
//! `parser` makes a `Query` of the text. For each run, `scans` applies what metadata decides, `sieve` what a few
//! windows of m/z decide, and `matching` the rest on the whole spectra that `store` reads. `variable` finds the values
//! of X. `selection` strings these together, and `rows` writes the result.

mod call;
mod columns;
mod expression;
mod matching;
mod parser;
mod postings;
mod query;
mod question;
mod rows;
mod scans;
mod selection;
mod sieve;
mod spectrum;
mod store;
mod variable;

pub(crate) use call::{MassQlCall, MassQlFunction};
#[cfg(feature = "distributed")]
pub(crate) use question::MassQl;
