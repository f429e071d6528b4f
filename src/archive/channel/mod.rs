//! Channels: the spectra of a run that belong on one trace.
//!
//! `settings` reads how each spectrum was acquired. `windows` and `observed` tell which of their m/z windows are the
//! same, and `functions` and `energies` what else sets them apart. `slots` puts those together for each spectrum, and
//! `grouping` makes the channels. `monitored` has the chromatograms that are channels by themselves.

mod analyzer;
mod energies;
mod functions;
mod grouping;
mod monitored;
mod observed;
mod settings;
mod slots;
mod spectra;
mod windows;

pub(crate) use grouping::{Channel, Channels, polarity_word};
pub(crate) use monitored::Monitored;
pub(crate) use settings::OUTSIDE_WINDOWS;
pub(crate) use spectra::ChannelSpectra;
pub(crate) use windows::MzRange;
