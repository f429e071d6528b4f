//! The science, as pure functions.

pub(crate) mod mass;
