//! Questions as table functions: their arguments, by place and by name.

mod arguments;
mod named;

pub(crate) use arguments::Arguments;
pub(crate) use named::{BoundParameters, NamedArguments};
