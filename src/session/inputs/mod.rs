//! What a statement reads: so that it writes over none of it, and so that its rows lead back to their archives.

mod files;
mod origins;
mod protection;
mod rule;
mod tables;

pub(crate) use files::Inputs;
pub(crate) use origins::Origins;
pub(crate) use protection::is_same_file;
pub(crate) use rule::ProtectInputs;
pub(super) use tables::tables_in;
