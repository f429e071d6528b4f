//! From SQL as a user wrote it to statements that mean what it says.

mod depth;
mod mending;
mod parse;
mod precedence;
mod text;

pub use parse::parse_sql;
pub(crate) use parse::{UsesOurParser, parse_condition};
pub use text::prepare_sql;
