//! From SQL as a user wrote it to statements that mean what it says.

mod parse;
mod precedence;
mod text;

pub(crate) use parse::parse_condition;
pub use parse::parse_sql;
pub use text::prepare_sql;
