//! The questions: traces and areas, MassQL and the search for similar spectra.

pub(crate) mod by_run;
pub(crate) mod massql;
pub(crate) mod records;
pub(crate) mod search;
pub(crate) mod trace;
