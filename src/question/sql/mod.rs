//! Questions as table functions: their arguments, by place and by name.

mod arguments;
mod named;

pub(super) use arguments::Arguments;
pub(crate) use named::{BoundParameters, NamedArguments};
