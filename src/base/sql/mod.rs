//! From SQL as a user wrote it to statements that mean what it says.

mod completion;
mod depth;
mod expansion;
mod inlining;
mod inquiry;
mod joined_tables;
mod mending;
mod parse;
mod placeholders;
mod precedence;
mod qualifier;
mod repeated_names;
mod short_forms;
mod text;
mod using;
mod wildcard;

pub(crate) use completion::{Effort, complete};
pub(crate) use inlining::{inline_all, inline_fractions_in_rows};
pub(crate) use inquiry::{Findings, Incomplete, Inquiry, quoted};
pub(crate) use joined_tables::call;
pub(crate) use mending::file_named;
#[cfg(feature = "server")]
pub(crate) use parse::parameter_names;
pub use parse::parse_sql;
pub(crate) use parse::{UsesOurParser, parse_condition};
pub(crate) use short_forms::PIVOT_GROUPS;
pub use text::prepare_sql;
