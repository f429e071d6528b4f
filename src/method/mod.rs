//! The science, as pure functions on numbers and text: masses, peaks, alignment and scores.

pub(crate) mod align;
pub(crate) mod centroid;
pub(crate) mod mass;
pub(crate) mod peak;
pub(crate) mod similarity;
mod statistics;
pub(crate) mod thin;
pub(crate) mod tolerance;
