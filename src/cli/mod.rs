//! The command line as a module, so that the Python package and the cluster run the same code.
//! It is not part of the stable API.

mod args;
mod commands;
mod convert;
pub(crate) mod failure;
mod interrupt;
mod pictures;
pub(crate) mod progress;
mod run;
pub(crate) mod screen;
mod scripts;
pub(crate) mod session;
mod shell;
mod spectra;
mod question_args;
mod flags;
mod traces;

pub use crate::engine::planning::plan_statement;
pub use args::{Common, Quantify, Query, Xic, parse_size, storage_options};
pub use failure::{Failure, Outcome};
pub use pictures::Subject;
pub use progress::show_warnings;
pub use session::{Session, context, describe_progress};
pub use spectra::{massql, search};
pub use spectrum_args::{MassQl, Search};
pub use traces::{quantify, xic};

pub use interrupt::interruptible;
pub use run::{PLANNING_STACK_BYTES, block_on, main, on_large_stack, query, runtime};
