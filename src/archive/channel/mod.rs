//! Channels: the spectra of a run that belong on one trace.
//!
//! `settings` reads how each spectrum was acquired, `windows` tells which of their m/z windows are the same, and
//! `grouping` makes the channels from both.

mod analyzer;
mod grouping;
mod settings;
mod spectra;
mod windows;

pub(crate) use grouping::{Channel, Channels, polarity_word};
pub(crate) use spectra::ChannelSpectra;
pub(crate) use windows::MzRange;
