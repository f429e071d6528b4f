use proptest::prelude::*;
use rstest::rstest;

use super::detect::{FOUND, TracePeaks};
use super::group::{Member, candidates};
use super::net::NetPeak;

const SCANS: usize = 400;

/// Nearly normal, with a standard deviation of 1.
fn noise(seed: u64) -> impl FnMut() -> f64 {
    let mut state = seed;
    let mut uniform = move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    };
    move || (0..12).map(|_| uniform()).sum::<f64>() - 6.0
}

/// Gaussians that are each given by apex, standard deviation and height, on a `slope` from 100 with noise of 1.
fn trace(peaks: &[(f64, f64, f64)], slope: f64, seed: u64) -> (Vec<f64>, Vec<f64>) {
    let mut noise = noise(seed);
    let times: Vec<f64> = (0..SCANS).map(|at| at as f64).collect();
    let signal = |time: f64| {
        peaks.iter().map(|(apex, sd, height)| height * (-0.5 * ((time - apex) / sd).powi(2)).exp()).sum::<f64>()
    };
    let values = times.iter().map(|&time| 100.0 + slope * time + signal(time) + noise()).collect();
    (times, values)
}

#[rstest]
#[case::flat(&[], 0.0)]
#[case::on_a_slope(&[], 2.0)]
#[case::on_top_of_a_hump(&[(200.0, 40.0, 300.0)], 0.0)]
#[case::on_the_flank_of_a_hump(&[(240.0, 40.0, 300.0)], 0.0)]
#[case::beside_a_neighbour_ten_times_as_high(&[(222.0, 3.0, 2000.0)], 0.0)]
fn the_net_area_is_the_peaks_own(#[case] others: &[(f64, f64, f64)], #[case] slope: f64) {
    let (times, values) = trace(&[others, &[(200.0, 3.0, 200.0)]].concat(), slope, 1);
    let found = TracePeaks::of(&values);
    let own = found.within(&(198..203)).unwrap();
    let net = NetPeak::measure(&times, &values, own.scans.clone(), own.apex, &found);
    let true_area = 200.0 * 3.0 * std::f64::consts::TAU.sqrt();
    assert!((net.area / true_area - 1.0).abs() < 0.05 && !net.is_cut_off, "{net:?} of {own:?}");
    assert!(own.scans.len() < 32, "{own:?}");
}

#[test]
fn noise_is_measured_and_is_seldom_a_peak() {
    let all: Vec<TracePeaks> = (0..200).map(|seed| TracePeaks::of(&trace(&[], 0.0, seed).1)).collect();
    let mean_noise = all.iter().map(|found| found.noise).sum::<f64>() / 200.0;
    let with_peaks = all.iter().filter(|found| found.peaks.iter().any(|peak| peak.strength >= FOUND)).count();
    assert!((mean_noise - 1.0).abs() < 0.1 && with_peaks <= 6, "{mean_noise}, {with_peaks}");
}

#[test]
fn a_spike_among_zeros_is_no_peak_and_three_scans_are() {
    let mut values = vec![0.0; 60];
    values[20] = 1e6;
    assert!(TracePeaks::of(&values).peaks.is_empty());
    (values[19], values[21]) = (2e5, 3e5);
    assert!(TracePeaks::of(&values).within(&(20..21)).is_some_and(|peak| peak.strength >= FOUND));
}

proptest! {
    #[test]
    fn any_values_give_peaks_within_their_trace(
        values in prop::collection::vec(prop_oneof![20 => Just(0.0), 30 => 0.0..1e3, 5 => -1e9..1e9, 1 => any::<f64>(), 1 => Just(f64::NAN), 1 => Just(f64::INFINITY)], 0..150)
    ) {
        let times: Vec<f64> = (0..values.len()).map(|at| at as f64).collect();
        let found = TracePeaks::of(&values);
        for peak in &found.peaks {
            prop_assert!(peak.scans.contains(&peak.apex) && peak.scans.end <= values.len());
            prop_assert!(NetPeak::measure(&times, &values, peak.scans.clone(), peak.apex, &found).area >= 0.0);
        }
        let member = Member { times: &times, intensities: &values, peaks: &found, search: 0..times.len(), is_standard: false };
        for candidate in candidates(&[member], Some(50.0)) {
            prop_assert!(candidate.start <= candidate.time && candidate.time <= candidate.end);
        }
    }
}
