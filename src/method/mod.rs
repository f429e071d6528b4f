//! The science, as pure functions on numbers and text: masses, peaks and scores.

pub(crate) mod centroid;
pub(crate) mod mass;
pub(crate) mod peak;
pub(crate) mod similarity;
pub(crate) mod tolerance;
