//! The peaks of traces. `docs/quantify.md` states the method.
//!
//! `detect` finds all peaks of one trace, in its `scales` and against its `noise`, and gives each its `bounds`. `group`
//! makes candidates of the peaks that several traces share. Once one is chosen, `raw` measures it as it is, and `net`
//! above its `baseline`. `by_height` is the choice that needs no evidence.

mod baseline;
mod bounds;
mod by_height;
mod detect;
mod group;
mod net;
mod noise;
mod polynomial;
mod raw;
mod scales;
mod scans;
#[cfg(test)]
mod tests;

pub(crate) use by_height::find as find_highest;
pub(crate) use detect::{CLEAR, FOUND, TracePeaks};
pub(crate) use group::{Candidate, Member, candidates, for_size, for_strength};
pub(crate) use net::NetPeak;
pub(crate) use raw::Peak;
pub(crate) use scans::highest;
