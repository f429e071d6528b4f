//! A session that others may query without being trusted, as the clients of a server do.
//!
//! The `host` keeps a `listing` of the sources fresh, and gives each request a `guest`: a session of its own with one
//! listing, its `uploads`, and nothing of another's. The `policy` decides from a plan what may run. Below that, the
//! store's fence holds the guest to the files of its listing.

mod description;
mod guest;
mod host;
mod inflating;
mod listing;
mod policy;
mod spectrum;
mod template;
mod uploads;
mod watch;

pub(crate) use guest::Guest;
pub(crate) use host::{Host, HostOptions};
pub(crate) use spectrum::{SpectrumKey, SpectrumName};
pub(crate) use uploads::Upload;
