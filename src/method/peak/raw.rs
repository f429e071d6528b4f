//! The figures of a peak that come from its raw scans.

use super::scans::{bridged, trapezoid};

/// What `quantify` reports of a part of a trace.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Peak {
    pub(crate) apex_time: f64,
    pub(crate) height: f64,
    pub(crate) area: f64,
    pub(crate) fwhm: Option<f64>,
}

impl Peak {
    /// `None` if the value at `apex` is not above zero.
    pub(crate) fn measure(times: &[f64], values: &[f64], apex: usize) -> Option<Self> {
        if values[apex] <= 0.0 {
            return None;
        }
        let half = values[apex] / 2.0;
        let crossing = |inside: usize, outside: usize| {
            let share = (values[inside] - half) / (values.get(outside)? - values[inside]).abs();
            Some(times[inside] + share * (times[outside] - times[inside]))
        };
        let is_high = |&at: &usize| bridged(values, at) >= half;
        let first = (0..apex).rev().take_while(is_high).last().unwrap_or(apex);
        let last = (apex + 1..values.len()).take_while(is_high).last().unwrap_or(apex);
        let rising = first.checked_sub(1).and_then(|before| crossing(first, before));
        Some(Self {
            apex_time: times[apex],
            height: values[apex],
            area: trapezoid(times, |at| values[at]),
            fwhm: crossing(last, last + 1).zip(rising).map(|(falling, rising)| falling - rising),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_triangle_is_measured_exactly() {
        let peak = Peak::measure(&[1.0, 2.0, 3.0, 5.0, 7.0], &[0.0, 4.0, 8.0, 4.0, 0.0], 2);
        let expected = Peak { apex_time: 3.0, height: 8.0, area: 24.0, fwhm: Some(3.0) };
        assert_eq!(peak, Some(expected));
    }

    #[test]
    fn no_signal_is_no_peak_and_a_cut_peak_has_no_width() {
        assert_eq!(Peak::measure(&[1.0, 2.0], &[0.0, 0.0], 0), None);
        assert_eq!(Peak::measure(&[1.0, 2.0, 3.0], &[8.0, 6.0, 1.0], 0).map(|peak| peak.fwhm), Some(None));
    }
}
