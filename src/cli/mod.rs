//! The command line as a module, so that the Python package has its entry point and the cluster's client its commands.
//! It is not part of the stable API.

mod args;
#[cfg(feature = "server")]
mod browser;
mod commands;
mod convert;
mod failure;
mod flags;
mod interrupt;
mod progress;
mod question_args;
mod questions;
mod run;
mod screen;
mod scripts;
#[cfg(feature = "server")]
mod serve;
#[cfg(feature = "server")]
mod serve_args;
mod session;
mod shell;
mod show;

pub use args::{Common, Convert, Index, Query, storage_options};
pub use commands::index;
pub use convert::run as convert;
pub use failure::{Failure, Outcome};
pub use interrupt::interruptible;
pub use question_args::{MassQl, Search, Traces};
pub use questions::{massql, quantify, search, xic};
pub use run::{block_on, main, on_large_stack, query};
pub use session::Session;
