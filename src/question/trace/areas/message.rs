//! What a run tells the step across runs, as bytes. They never outlast a statement, so their format has no version.
//!
//! A message is a [`Head`] and then a [`Body`]. The step reads the head at once, and the body when all runs have spoken.

use std::ops::Range;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::measure::Measured;
use crate::base::error::{Error, Result};
use crate::method::peak::{Candidate, TracePeaks};
use crate::question::trace::curve::Curve;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Head {
    pub(super) group: u32,
    pub(super) candidates: Vec<Candidate>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Body {
    /// The times of each channel of spectra, which the curves that follow refer to.
    Times(Vec<Vec<f64>>),
    Group {
        group: u32,
        traces: Vec<(TraceKey, TraceState)>,
    },
}

/// What tells a row from the others of its run.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct TraceKey {
    pub(super) target: usize,
    pub(super) channel: String,
    pub(super) mz: f64,
}

#[derive(Serialize, Deserialize)]
pub(super) enum TraceState {
    /// It needs no other trace.
    Measured(Measured),
    /// It waits for its group's peak.
    Open(PackedCurve, TracePeaks),
}

/// A curve without its zeros, which are most of a sparse one.
#[derive(Serialize, Deserialize)]
pub(super) struct PackedCurve {
    times: Times,
    /// The place of a scan, its intensity and its error.
    scans: Vec<(u32, f64, f32)>,
    has_errors: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Times {
    OfChannel(usize, Range<usize>),
    Own(Vec<f64>),
}

fn garbled(cause: impl std::fmt::Display) -> Error {
    Error::Content(format!("the traces of a run cannot be handed on ({cause})"))
}

pub(super) fn append(value: &impl Serialize, bytes: Vec<u8>) -> Result<Vec<u8>> {
    postcard::to_extend(value, bytes).map_err(garbled)
}

/// With the bytes that follow it.
pub(super) fn take<T: DeserializeOwned>(bytes: &[u8]) -> Result<(T, &[u8])> {
    postcard::take_from_bytes(bytes).map_err(garbled)
}

impl PackedCurve {
    pub(super) fn new(curve: &Curve, times: Times) -> Self {
        let with_signal = curve.intensities.iter().enumerate().filter(|(_, value)| **value != 0.0);
        let scan = |(at, &value): (usize, &f64)| (at as u32, value, curve.ppm_errors.get(at).copied().unwrap_or(0.0));
        Self { times, scans: with_signal.map(scan).collect(), has_errors: !curve.ppm_errors.is_empty() }
    }

    pub(super) fn unpacked(self, channels: &[Vec<f64>]) -> Result<Curve> {
        let times = match self.times {
            Times::Own(times) => times,
            Times::OfChannel(channel, scans) => channels
                .get(channel)
                .and_then(|times| times.get(scans))
                .ok_or_else(|| garbled("times are missing"))?
                .to_vec(),
        };
        let (mut intensities, mut ppm_errors) = (vec![0.0; times.len()], vec![0.0; times.len()]);
        for (at, intensity, error) in self.scans {
            (intensities[at as usize], ppm_errors[at as usize]) = (intensity, error);
        }
        if !self.has_errors {
            ppm_errors.clear();
        }
        Ok(Curve { times, intensities, ppm_errors })
    }
}
