//! A trace with one value for each time, as peaks are measured in it.

use super::limits::Limits;
use super::run_traces::{RunTraces, Trace};

#[derive(Debug, Default)]
pub(super) struct Curve {
    pub(super) times: Vec<f64>,
    pub(super) intensities: Vec<f64>,
    /// The mean distance of each scan's points from the target. Empty for a stored chromatogram.
    pub(super) ppm_errors: Vec<f32>,
}

impl Curve {
    /// Scans of one time, such as the mobility scans of a frame, are summed. Those of no known time are left out, and
    /// so are those outside a range of `mobility`.
    pub(super) fn of(traces: &RunTraces, trace: &Trace, mobility: Limits) -> Self {
        let channel = &traces.channels[trace.channel];
        let times = &channel.times[trace.scans.clone()];
        let (intensities, errors) = (&traces.intensities[trace.cells()], &traces.ppm_errors[trace.cells()]);
        let mut curve = Self::default();
        if channel.mobility.is_empty()
            && times.is_sorted_by(|a, b| a < b)
            && !times.first().is_some_and(|time| time.is_nan())
        {
            curve = Self { times: times.to_vec(), intensities: intensities.to_vec(), ppm_errors: errors.to_vec() };
        } else {
            let known = traces.scans_within(trace, mobility).filter(|&scan| !times[scan].is_nan());
            known.for_each(|scan| curve.add(times[scan], intensities[scan], errors[scan]));
        }
        if channel.stored.is_some() {
            curve.ppm_errors.clear();
        }
        curve
    }

    fn add(&mut self, time: f64, intensity: f64, error: f32) {
        if self.times.last() != Some(&time) {
            self.times.push(time);
            self.intensities.push(intensity);
            self.ppm_errors.push(error);
        } else if let Some((sum, mean)) = self.intensities.last_mut().zip(self.ppm_errors.last_mut()) {
            *sum += intensity;
            if *sum != 0.0 {
                *mean += (f64::from(error - *mean) * intensity / *sum) as f32;
            }
        }
    }

    /// The mean of some `scans`, weighted by their intensities.
    pub(super) fn ppm_error(&self, scans: std::ops::Range<usize>) -> Option<f64> {
        let intensities = &self.intensities[scans.clone()];
        let weighted =
            self.ppm_errors.get(scans)?.iter().zip(intensities).map(|(&error, value)| f64::from(error) * value);
        Some(weighted.sum::<f64>() / intensities.iter().sum::<f64>())
    }
}
