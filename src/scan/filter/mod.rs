//! The first stage: from predicates to conditions on runs and spectra, and windows on the axis.

mod condition;
mod fallible;
mod intensity;
mod joined;
mod overlapping;
mod predicate;
mod spectrum_set;
mod windows;

pub(crate) use condition::Condition;
pub(crate) use intensity::{INTENSITY, IntensityRange};
pub(crate) use joined::{HandedDown, Joined, JoinedSpectra, Narrowing, SpectrumList};
pub(crate) use overlapping::OverlappingWindows;
pub(crate) use predicate::Predicate;
pub(crate) use spectrum_set::SpectrumSet;
pub(crate) use windows::{SortedKeys, Window, Windows, range_within};
