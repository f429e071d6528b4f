//! Window functions and groups that never span two spectra, worked out a few whole spectra at a time.
//!
//! The scan below is told to give each spectrum in one stretch of one partition, and only filters and projections lie
//! in between. So nothing has to sort or shuffle all points.

mod exec;
mod slabs;
mod work;

pub(crate) use exec::BySpectrumExec;
pub use work::is_sendable_window;
