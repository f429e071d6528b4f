//! Several sources as one set of runs, each with a name and the values of its Hive folders.

mod names;
mod open;
mod run;
mod sources;

pub(crate) use open::Study;
pub(crate) use run::Run;
pub use sources::Sources;
